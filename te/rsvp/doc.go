// Package rsvp signals tunnels with RSVP-TE (RFC 2205, 3209). Its Router does no I/O and reads no
// clock, so the agent and the simulator run the same code.
//
// The head end of an LSP sends a Path message downstream along an explicit route. Each router keeps
// path state for it. The tail end answers with a Resv message, which travels upstream, carries the
// labels, and leaves reservation state. Both kinds of state expire unless they are refreshed.
//
// These choices are particular to this implementation:
//
//   - Admission control, preemption and label allocation happen when the Path message arrives, and
//     not when the Resv does. So two LSPs that are being set up cannot race for the same bandwidth.
//   - Every failure removes the whole LSP: a PathTear goes downstream, and a PathErr with the
//     Path_State_Removed flag upstream. The head end then tries again.
//   - Only the shared explicit (SE) style is sent, and each hop of a route must be a neighbor.
//   - A private object carries the tunnel's Selector, by which a router without MPLS forwards it.
package rsvp

// Protocol is RSVP's IP protocol number.
const Protocol = 46
