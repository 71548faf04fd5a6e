// Package pcep is the Path Computation Element Protocol (RFC 5440) with
// objective functions (RFC 5541), for both of its roles.
//
// Messages and objects are the codec. Session is the state machine, which does
// no I/O and reads no clock. Conn runs a Session on a connection.
package pcep
