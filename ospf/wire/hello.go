package wire

import "ospfte/ospf/inet"

// helloFixedLen is the size of a Hello body that lists no neighbor.
const helloFixedLen = 20

// Seconds is an interval in whole seconds, as in Hellos and Grace-LSAs.
type Seconds uint32

// Hello is the body of a Hello packet (RFC 2328 A.3.2).
type Hello struct {
	Mask          inet.Addr
	HelloInterval Seconds // 0 with fast Hellos, which are sent more than once a second
	Options       Options
	Priority      uint8 // in the DR election
	DeadInterval  Seconds
	DR, BDR       inet.Addr  // their interface addresses, or zero
	Neighbors     []RouterID // those whose Hellos the sender has received recently
}

// ParseHello decodes the body of a Hello packet.
func ParseHello(body []byte) (Hello, error) {
	if len(body) < helloFixedLen {
		return Hello{}, ErrLength
	}

	neighbors, err := parseRouterIDs(body[helloFixedLen:])
	return Hello{
		Mask:          addrAt(body),
		HelloInterval: Seconds(be.Uint16(body[4:])),
		Options:       Options(body[6]),
		Priority:      body[7],
		DeadInterval:  Seconds(be.Uint32(body[8:])),
		DR:            addrAt(body[12:]),
		BDR:           addrAt(body[16:]),
		Neighbors:     neighbors,
	}, err
}

// Append encodes h onto b.
func (h Hello) Append(b []byte) []byte {
	b = be.AppendUint32(b, uint32(h.Mask))
	b = be.AppendUint16(b, uint16(h.HelloInterval))
	b = append(b, byte(h.Options), h.Priority)
	b = be.AppendUint32(b, uint32(h.DeadInterval))
	b = be.AppendUint32(b, uint32(h.DR))
	b = be.AppendUint32(b, uint32(h.BDR))
	return appendRouterIDs(b, h.Neighbors)
}
