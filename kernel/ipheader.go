package kernel

// The offsets of fields of the IPv4 header (RFC 791, section 3.1).
const (
	ipTOSOffset         = 1
	ipSourceOffset      = 12
	ipDestinationOffset = 16
)

// Values of the TOS byte, which holds the DSCP in its upper six bits (RFC 2474, section 3).
const (
	dscpMask          = 0xfc
	tosNetworkControl = 0xc0 // DSCP CS6, which routing protocols use
)

// tos returns the TOS byte that has the class's DSCP.
func (c Class) tos() byte {
	return byte(c) << 2
}
