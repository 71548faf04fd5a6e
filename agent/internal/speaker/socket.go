package speaker

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf"
)

const (
	sendQueueLimit = 2048
	// The Router holds bulk traffic back from bulkQueueLimit on, which keeps the
	// rest of a send queue for packets that cannot wait.
	bulkQueueLimit = 32
)

// socket carries one link's packets of one priority.
type socket struct {
	raw      *kernel.PolledSocket
	link     ospf.LinkID
	priority ospf.Priority
	log      zerolog.Logger

	inReadable bool            // it is in the Speaker's list of readable sockets
	sendQueue  []ospf.Datagram // what the kernel had no room for

	overflows uint64 // packets that the send queue had no room for
	failures  uint64 // packets that the kernel refused
}

// send never blocks: it queues a packet that the kernel has no room for.
func (s *Speaker) send(sock *socket, datagram ospf.Datagram) {
	if len(sock.sendQueue) >= sendQueueLimit {
		sock.overflows++
		return
	}
	if len(sock.sendQueue) > 0 { // packets keep their order
		sock.sendQueue = append(sock.sendQueue, datagram)
		return
	}
	if done := sock.tryWrite(datagram); !done {
		sock.sendQueue = append(sock.sendQueue, datagram)
		s.poller.AwaitRoom(sock.raw, true)
	}
}

// resumeSending sends from the queue for as long as there is room.
func (s *Speaker) resumeSending(sock *socket) {
	sent := 0
	for _, datagram := range sock.sendQueue {
		if done := sock.tryWrite(datagram); !done {
			break
		}
		sent++
	}
	sock.sendQueue = slices.Delete(sock.sendQueue, 0, sent)
	if len(sock.sendQueue) == 0 {
		sock.sendQueue = nil // frees the memory of a burst
		s.poller.AwaitRoom(sock.raw, false)
	}
}

// tryWrite reports false if the packet has to wait. One that the kernel refuses is done with.
func (sock *socket) tryWrite(datagram ospf.Datagram) bool {
	done, err := sock.raw.TryWrite(kernel.Packet{
		Source:      datagram.Source.Std(),
		Destination: datagram.Destination.Std(),
		Payload:     datagram.Payload,
		Routed:      datagram.Routed,
	})
	if done && err != nil {
		sock.failures++
		if sock.failures == 2 { // a link that has just gone down causes one, which is no news
			sock.log.Warn().Err(explainSendError(err, datagram)).Msg("cannot send; further failures are only counted")
		}
	}
	return done
}

// explainSendError gives the remedy for WireGuard's ENOKEY, which would pass for a fault of OSPF's keys.
func explainSendError(err error, datagram ospf.Datagram) error {
	if !errors.Is(err, syscall.ENOKEY) {
		return err
	}
	return fmt.Errorf("no WireGuard peer has %v in its AllowedIPs; add it or, with several peers, "+
		`set network = "point-to-multipoint" and list the neighbors`, datagram.Destination)
}
