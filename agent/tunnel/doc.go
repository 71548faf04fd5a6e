// Package tunnel is the head end of RSVP-TE tunnels. It chooses their paths, has an rsvp.Router
// signal them, and reroutes them when a path is refused or fails. It does no I/O and reads no clock.
//
// The entry point is [Head]. A tunnel is what the operator asks for, and an LSP is one signalled
// path that carries it. To move or resize a tunnel, the head end signals a second LSP in the same
// session before it tears down the first (make-before-break, RFC 3209 section 2.5).
//
// # Setup with crankback
//
// A setup is a series of attempts to bring up an LSP. When a router refuses an attempt, its PathErr
// says where, and the next attempt avoids that link or router (crankback, RFC 4920). Each attempt
// takes the first of these paths that applies:
//
//  1. The operator's explicit route.
//  2. The path in use, if only the bandwidth has changed.
//  3. A backup path, after the LSP in use has failed (backup.go).
//  4. The alternate path that last worked, in event-dependent routing (backup.go).
//  5. A path from a PCE (pce.go), or else one that is computed here (path.go).
//
// state.go has the state machines, setup.go the attempts, and lsp.go the signalling.
//
// # Terms
//
// These follow draft-ash-mpls-diffserv-te-alternative, section 3.2.
//
//   - A primary path is as good as the best path would be if nothing were reserved. Any other is an
//     alternate path, which is unrelated to a loop-free alternate.
//   - A backup path is computed in advance, is disjoint from the path in use, and reserves nothing.
//   - Protected bandwidth is how much the tunnels of a [Pair] may reserve on primary paths even if
//     that takes a link's idle reserve. It is unrelated to link or node protection.
//
// Some exported names have a more usual term: a [Question] is a path request, an [Answer] is its
// reply, and their Ticket is the request ID.
package tunnel
