// Package route turns the link-state database into routes (RFC 2328 section
// 16), and routes into the LSAs that border and boundary routers owe.
//
// Prefixes do not have next hops here. Each has a set of offers, one from every
// LSA that names it, and all prefixes with the same offers share an Exit. SPF
// resolves exits, so a change of topology costs work per router however many
// externals there are, and a change of one external runs no SPF.
//
// A Calculator does no I/O and reads no clock.
package route
