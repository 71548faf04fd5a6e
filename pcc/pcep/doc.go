// Package pcep is the Path Computation Element Protocol (RFC 5440) with objective functions
// (RFC 5541), for both the client (PCC) and the server (PCE).
//
// [Message] and [Object] are the wire format. [Session] is the state machine, which does no I/O
// and reads no clock. [Conn] runs a Session on a connection.
//
// The decoded contents of messages have these names:
//
//	this package   RFC 5440
//	Batch          PCReq message
//	Answers        PCRep message
//	Complaint      one error in a PCErr message
//	Notice         one notification in a PCNtf message
//	Set            SVEC object, with its OF and METRIC objects
//	Goal           OF and METRIC objects
//	Attributes     LSPA object
//	Fault          the error with which a request must be refused
package pcep
