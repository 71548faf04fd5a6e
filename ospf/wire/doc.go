// Package wire encodes and decodes OSPFv2 packets and LSAs (RFC 2328 appendix
// A), with their checksums and authentication.
//
// Decoders accept any bytes without panicking, and their results may point into
// the input. Encoders append to a buffer that the caller supplies.
package wire
