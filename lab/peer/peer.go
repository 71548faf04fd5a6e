// Package peer plays an OSPF neighbor for benchmarks. It speaks just enough of
// the protocol to hand a router a made-up network, and is deliberately rude: it
// floods unpaced and retransmits at a fixed interval. It shares only the codec
// with the agent, and treats every router under test alike.
package peer

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ospfte/kernel"
	"ospfte/lab/netlab"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const (
	retransmitInterval = 2 * time.Second
	mtu                = 1500
	bodyRoom           = mtu - 20 - wire.HeaderLen - 64 // less the IP header and the longest digest
)

// Observations are what a Peer has seen of the router under test.
type Observations struct {
	ExchangeBegan  time.Time
	Described      bool          // the database exchange is over
	Resets         int           // times that the adjacency fell after it had formed
	LongestSilence time.Duration // between two Hellos
	Externals      int           // distinct AS-external-LSAs flooded to us
	Unacknowledged int
}

// Peer is the far end of a point-to-point link. Its ID must be the higher one,
// since it can only be master.
type Peer struct {
	ID      wire.RouterID
	Address inet.Addr
	Hello   time.Duration // a second, unless it is changed before Start. The dead interval is four of them.

	key     wire.Key
	sockets [2]*kernel.RawSocket // for Hellos, and for the rest
	heard   atomic.Uint32        // the ID of the router under test
	crashed bool                 // it sends nothing more; guarded by sending
	sending sync.Mutex           // signed packets must leave in the order of their numbers

	mutex     sync.Mutex
	seen      Observations
	lastHello time.Time
	database  map[wire.LSAKey]wire.LSA
	unacked   map[wire.LSAKey]time.Time
	received  map[wire.LSAKey]struct{}
	exchange  exchange
}

// New returns a Peer that is silent until Start.
func New(id wire.RouterID, port *netlab.Port, key wire.Key) *Peer {
	return &Peer{
		ID:       id,
		Address:  inet.AddrFrom(port.Address),
		Hello:    time.Second,
		key:      key,
		database: make(map[wire.LSAKey]wire.LSA),
		unacked:  make(map[wire.LSAKey]time.Time),
		received: make(map[wire.LSAKey]struct{}),
	}
}

// Start brings the adjacency up, with these LSAs in our database.
func (p *Peer) Start(lab *netlab.Lab, port *netlab.Port, lsas []wire.LSA) {
	lab.Helper()
	for _, lsa := range lsas {
		p.database[lsa.Key()] = lsa
	}
	index := kernel.LinkIndex(port.Link().Attrs().Index)
	for i := range p.sockets {
		lab.Check(port.Node.Do(func() (err error) {
			p.sockets[i], err = kernel.OpenRaw(kernel.RawOptions{
				Link:          index,
				Name:          port.Name,
				Protocol:      89,
				Groups:        []netip.Addr{wire.AllSPFRouters.Std()},
				TOS:           0xc0,
				ReceiveBuffer: 64 << 20,
				Types:         []byte{byte(wire.TypeHello)},
				Except:        i > 0,
			})
			return err
		}))
	}

	var group sync.WaitGroup
	stop := make(chan struct{})
	every := func(interval time.Duration, do func()) {
		ticker := time.NewTicker(interval)
		for {
			do()
			select {
			case <-ticker.C:
			case <-stop:
				return
			}
		}
	}
	group.Go(func() { p.listen(p.sockets[0]) })
	group.Go(func() { p.listen(p.sockets[1]) })
	group.Go(func() { every(p.Hello, p.sendHello) })
	group.Go(func() { every(retransmitInterval/8, p.retransmit) })
	lab.Cleanup(func() {
		close(stop)
		for _, socket := range p.sockets {
			_ = socket.Close()
		}
		group.Wait()
	})
}

// Observations returns what the Peer has seen so far.
func (p *Peer) Observations() Observations {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	seen := p.seen
	seen.Externals = len(p.received)
	seen.Unacknowledged = len(p.unacked)
	if !p.lastHello.IsZero() {
		seen.LongestSilence = max(seen.LongestSilence, time.Since(p.lastHello))
	}
	return seen
}

// Flood sends LSAs as fast as the socket takes them.
func (p *Peer) Flood(lsas []wire.LSA) {
	for batch := range slices.Chunk(lsas, 4000) {
		p.mutex.Lock()
		now := time.Now()
		for _, lsa := range batch {
			p.database[lsa.Key()] = lsa
			p.unacked[lsa.Key()] = now
		}
		p.mutex.Unlock()
		p.sendLSAs(batch)
	}
}

func (p *Peer) retransmit() {
	var overdue []wire.LSA
	p.mutex.Lock()
	now := time.Now()
	for key, sent := range p.unacked {
		if now.Sub(sent) >= retransmitInterval {
			overdue = append(overdue, p.database[key])
			p.unacked[key] = now
		}
	}
	if x := &p.exchange; x.last != nil && !p.seen.Described && now.Sub(x.sent) >= retransmitInterval {
		p.repeatDescription()
	}
	p.mutex.Unlock()
	p.sendLSAs(overdue)
}

func (p *Peer) send(kind wire.PacketType, body []byte) {
	p.sending.Lock()
	defer p.sending.Unlock()
	if !p.crashed {
		p.write(kind, body)
	}
}

// Crash sends what a router sends first after a crash (RFC 3623 section 5): its Grace-LSA and,
// right behind it, a Hello that lists no neighbor. From then on the Peer is silent.
func (p *Peer) Crash(gracePeriod wire.Seconds) {
	key := wire.LSAKey{Type: wire.LSAOpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, 0), Router: p.ID}
	grace := wire.GraceLSA{Period: gracePeriod, Address: p.Address}
	lsa := wire.NewLSA(wire.LSAHeader{LSAKey: key, Sequence: wire.InitialSequence}, grace.Append(nil))

	p.sending.Lock()
	defer p.sending.Unlock()
	p.crashed = true
	p.write(wire.TypeUpdate, wire.NewUpdate(nil).Add(lsa, 1))
	p.write(wire.TypeHello, p.emptyHello().Append(nil))
}

func (p *Peer) write(kind wire.PacketType, body []byte) {
	seal := wire.Seal{Key: p.key, Sequence: wire.CryptoSequence(time.Now().Unix()), Source: p.Address}
	_ = p.sockets[1].Write(kernel.Packet{
		Source:      p.Address.Std(),
		Destination: wire.AllSPFRouters.Std(),
		Payload:     wire.Encode(wire.Header{Type: kind, Router: p.ID}, body, seal),
	})
}

func (p *Peer) sendLSAs(lsas []wire.LSA) {
	update := wire.NewUpdate(nil)
	for i, lsa := range lsas {
		update = update.Add(lsa, max(lsa.Header().Age, 1))
		isLast := i == len(lsas)-1
		if isLast || len(update)+len(lsas[i+1]) > bodyRoom {
			p.send(wire.TypeUpdate, update)
			update = wire.NewUpdate(update)
		}
	}
}

func (p *Peer) emptyHello() wire.Hello {
	return wire.Hello{
		Mask:          0xffffff00,
		Options:       wire.OptionExternal,
		HelloInterval: wire.Seconds(p.Hello / time.Second),
		DeadInterval:  wire.Seconds(4 * p.Hello / time.Second),
	}
}

func (p *Peer) sendHello() {
	hello := p.emptyHello()
	if router := wire.RouterID(p.heard.Load()); router != 0 {
		hello.Neighbors = []wire.RouterID{router}
	}
	p.send(wire.TypeHello, hello.Append(nil))
}

func (p *Peer) listen(socket *kernel.RawSocket) {
	for {
		datagram, err := socket.Read()
		if err != nil {
			return
		}
		packet, err := wire.Parse(datagram.Payload)
		if err != nil {
			continue
		}
		if packet.Type == wire.TypeHello {
			before := p.heard.Swap(uint32(packet.Router))
			if before == 0 { // answer the first at once
				p.sendHello()
			}
		}

		p.mutex.Lock()
		switch packet.Type {
		case wire.TypeHello:
			p.takeHello(packet.Body, datagram.Arrived)
		case wire.TypeDescription:
			p.takeDescription(packet.Body)
		case wire.TypeRequest:
			p.takeRequest(packet.Body)
		case wire.TypeUpdate:
			p.takeUpdate(packet.Body)
		case wire.TypeAck:
			ack, _ := wire.ParseAck(packet.Body)
			for _, header := range ack {
				p.takeAck(header)
			}
		}
		p.mutex.Unlock()
	}
}

func (p *Peer) takeHello(body []byte, arrived time.Time) {
	if !p.lastHello.IsZero() {
		p.seen.LongestSilence = max(p.seen.LongestSilence, arrived.Sub(p.lastHello))
	}
	p.lastHello = arrived
	switch hello, _ := wire.ParseHello(body); {
	case !slices.Contains(hello.Neighbors, p.ID):
		p.reset()
	case p.exchange.last == nil:
		p.startExchange()
	}
}

func (p *Peer) takeRequest(body []byte) {
	request, _ := wire.ParseRequest(body)
	var lsas []wire.LSA
	for _, key := range request {
		if lsa := p.database[key]; lsa != nil {
			lsas = append(lsas, lsa)
		}
	}
	p.sendLSAs(lsas)
}

func (p *Peer) takeUpdate(body []byte) {
	update, err := wire.ParseUpdate(body)
	if err != nil {
		return
	}
	var ack wire.Ack
	for lsa := range update.All() {
		ack = append(ack, lsa.Header())
		p.takeAck(lsa.Header()) // an implied acknowledgment
		if lsa.Key().Type == wire.LSAExternal {
			p.received[lsa.Key()] = struct{}{}
		}
	}
	p.send(wire.TypeAck, ack.Append(nil))
}

// takeAck ends the retransmission of an instance.
func (p *Peer) takeAck(header wire.LSAHeader) {
	if ours := p.database[header.LSAKey]; ours != nil && ours.Header().Sequence == header.Sequence {
		delete(p.unacked, header.LSAKey)
	}
}
