// Package ospf speaks OSPFv2 (RFC 2328): it finds neighbors, keeps adjacencies
// and floods the link-state database, with the congestion control of RFC 4222.
//
// A Router does no I/O and reads no clock. One goroutine gives it packets,
// configuration and the time, then calls Advance, which sends what is due
// through the Host and says when to call again.
//
// A Router computes no routes either, since a Hello must not wait for that.
// TakeChanges hands what it has learned to a route.Calculator, which may run
// in another goroutine and answers with LSAs to Originate.
//
// Section numbers in comments refer to RFC 2328 unless they name another.
package ospf
