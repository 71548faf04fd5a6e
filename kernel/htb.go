package kernel

import (
	"math"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file encodes and decodes an HTB qdisc and its classes; see tc-htb(8). They go over the FIB's
// own socket, so that the watcher can tell our changes from those of others.

// tcHandle names a qdisc, a class or a filter. tc shows that of a class as major:minor.
type tcHandle uint32

const rootParent tcHandle = math.MaxUint32 // TC_H_ROOT

// qdiscHandleOf returns the handle by which an agent recognises its qdiscs: "5bf:" in the default
// VRF, and from "7b01:" in the others.
func qdiscHandleOf(vrf VRF) tcHandle {
	const defaultMajor, firstVRFMajor = 0x05bf, 0x7b00
	if vrf.Slot == 0 {
		return defaultMajor << 16
	}
	return (firstVRFMajor + tcHandle(vrf.Slot)) << 16
}

// classID is the minor number of an HTB class.
type classID uint16

const (
	rootClass        classID = 1
	controlClass     classID = 2 // routing protocols
	defaultClass     classID = 3 // packets that no filter selects
	firstTunnelClass classID = 4
	lastTunnelClass  classID = math.MaxUint16 - 1
)

// tcMessage is the payload of a message about a qdisc, a class or a filter.
type tcMessage struct {
	link           LinkIndex
	handle, parent tcHandle
	info           uint32 // of a filter: its priority and EtherType
	kind           string
	options        []byte // the attributes in TCA_OPTIONS
}

func (m tcMessage) encode() []byte {
	b := native.AppendUint32(nil, unix.AF_UNSPEC) // this begins struct tcmsg
	for _, field := range []uint32{uint32(m.link), uint32(m.handle), uint32(m.parent), m.info} {
		b = native.AppendUint32(b, field)
	}
	if m.kind != "" {
		b = appendBytesAttribute(b, nl.TCA_KIND, nl.ZeroTerminated(m.kind))
	}
	if m.options != nil {
		b = appendBytesAttribute(b, nl.TCA_OPTIONS, m.options)
	}
	return b
}

func appendBytesAttribute(b []byte, kind uint16, value []byte) []byte {
	b = append(appendAttributeHeader(b, kind, len(value)), value...)
	return append(b, make([]byte, -len(value)&3)...)
}

// dumpTC passes the qdiscs, classes or filters that a selector names to visit. The options of a
// message are valid only during that call.
func (s *netlinkSocket) dumpTC(kind uint16, selector tcMessage, visit func(tcMessage)) error {
	return s.dump(kind, selector.encode(), func(payload []byte) {
		if len(payload) < nl.SizeofTcMsg {
			return
		}
		header := nl.DeserializeTcMsg(payload)
		message := tcMessage{
			link:   LinkIndex(header.Ifindex),
			handle: tcHandle(header.Handle),
			parent: tcHandle(header.Parent),
			info:   header.Info,
		}
		for kind, value := range attributes(payload[nl.SizeofTcMsg:]) {
			switch kind {
			case nl.TCA_KIND:
				message.kind = unix.ByteSliceToString(value)
			case nl.TCA_OPTIONS:
				message.options = value
			}
		}
		visit(message)
	})
}

const htbKind = "htb"

// htbQdiscOptions returns the options of our qdisc.
func htbQdiscOptions() []byte {
	const version, rateToQuantum = 3, 10
	global := nl.TcHtbGlob{Version: version, Rate2Quantum: rateToQuantum, Defcls: uint32(defaultClass)}
	return appendBytesAttribute(nil, nl.TCA_HTB_INIT, global.Serialize())
}

// htbRates is what a class is guaranteed, and how far it may borrow, in bytes a second.
type htbRates struct{ rate, ceiling uint64 }

// newHTBRates converts from bit/s.
func newHTBRates(rate, ceiling uint64) htbRates {
	const minRate = 8000 // HTB refuses a rate of zero
	return htbRates{rate: max(rate, minRate) / 8, ceiling: max(ceiling, minRate) / 8}
}

// options returns the options of a class.
func (r htbRates) options() []byte {
	// quantum is one full Ethernet frame. It is the same for all classes, so they share spare
	// bandwidth equally.
	const quantum = 1514
	spec := func(rate uint64) nl.TcRateSpec {
		return nl.TcRateSpec{Linklayer: nl.LINKLAYER_ETHERNET, Rate: uint32(min(rate, math.MaxUint32))}
	}
	parameters := nl.TcHtbCopt{
		Rate:    spec(r.rate),
		Ceil:    spec(r.ceiling),
		Buffer:  burstTicks(r.rate),
		Cbuffer: burstTicks(r.ceiling),
		Quantum: quantum,
	}
	b := appendBytesAttribute(nil, nl.TCA_HTB_PARMS, parameters.Serialize())
	b = appendBytesAttribute(b, nl.TCA_HTB_RATE64, native.AppendUint64(nil, r.rate))
	return appendBytesAttribute(b, nl.TCA_HTB_CEIL64, native.AppendUint64(nil, r.ceiling))
}

func parseHTBRates(options []byte) htbRates {
	var r htbRates
	for kind, value := range attributes(options) {
		switch {
		case kind == nl.TCA_HTB_PARMS && len(value) >= nl.SizeofTcHtbCopt:
			parameters := nl.DeserializeTcHtbCopt(value)
			r.rate = max(r.rate, uint64(parameters.Rate.Rate))
			r.ceiling = max(r.ceiling, uint64(parameters.Ceil.Rate))
		case kind == nl.TCA_HTB_RATE64 && len(value) == 8:
			r.rate = native.Uint64(value)
		case kind == nl.TCA_HTB_CEIL64 && len(value) == 8:
			r.ceiling = native.Uint64(value)
		}
	}
	return r
}

// burstTicks returns the size of a token bucket: 10 ms of traffic, and room for one more frame. The
// kernel wants it as the time that this takes to send, in ticks of 64 ns.
func burstTicks(bytesPerSecond uint64) uint32 {
	const (
		burstsPerSecond = 100
		maxBurst        = 16 << 20
		frameRoom       = 1600
		ticksPerSecond  = 1_000_000_000 / 64
	)
	burst := min(bytesPerSecond/burstsPerSecond, maxBurst) + frameRoom
	return uint32(burst * ticksPerSecond / bytesPerSecond)
}
