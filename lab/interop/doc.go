// Package interop tests the real binary on real sockets and a real kernel:
// beside FRR and BIRD, under tshark's eye, and with packets really forwarded.
package interop
