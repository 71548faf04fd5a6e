// Package kernel is everything Linux: raw sockets, links and their addresses,
// and the forwarding state that a FIB keeps in the kernel.
//
// Sockets belong to the network namespace of the thread that opens them.
package kernel
