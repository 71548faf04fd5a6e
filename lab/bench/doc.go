// Package bench measures the real binary from outside, on real sockets and a
// real kernel. "make bench" runs it, and docs/performance.md has the results.
package bench
