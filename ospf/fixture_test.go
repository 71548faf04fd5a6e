package ospf_test

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// The tests drive one Router through its exported methods. Its neighbors are scripts that send
// hand-built packets. Router N has ID 0.0.0.N, and address 10.0.L.N on link L.

const (
	us wire.RouterID = 5 // the router under test

	helloInterval      = 10 * time.Second
	deadInterval       = 40 * time.Second
	retransmitInterval = 5 * time.Second

	// moment is long enough for a delayed acknowledgment, and too short for a retransmission.
	moment = 50 * time.Millisecond
	// settle outlasts MinLSInterval and MinLSArrival.
	settle = 2 * time.Second

	initialFlags = wire.FlagInit | wire.FlagMore | wire.FlagMaster
)

func address(link ospf.LinkID, id wire.RouterID) inet.Addr {
	return 10<<24 | inet.Addr(link)<<8 | inet.Addr(id)
}

// packet is one that the router has sent.
type packet struct {
	wire.Packet
	link ospf.LinkID
	to   inet.Addr
	at   time.Time
}

// fixture is the router under test, with its Host and its clock.
type fixture struct {
	t       *testing.T
	router  *ospf.Router
	config  ospf.Config
	now     time.Time
	peers   []*peer
	sent    []packet
	blocked bool // the send queues are full
}

// start returns a router with one interface for each network type. The links count from 1.
func start(t *testing.T, networks ...ospf.NetworkType) *fixture {
	f := &fixture{
		t:      t,
		config: ospf.Config{ID: us, Tuning: ospf.DefaultTuning()},
		now:    time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	for at, network := range networks {
		link := ospf.LinkID(at + 1)
		f.config.Interfaces = append(f.config.Interfaces, ospf.Interface{
			Link:               link,
			Address:            address(link, us),
			Subnet:             inet.PrefixFrom(address(link, 0), 24),
			MTU:                1500,
			Network:            network,
			Cost:               10,
			Priority:           1,
			HelloInterval:      helloInterval,
			DeadInterval:       deadInterval,
			RetransmitInterval: retransmitInterval,
			TransmitDelay:      1,
		})
	}
	f.router = ospf.New(f.config, f, 1, f.now)
	f.run(moment)
	return f
}

func (f *fixture) Ready(ospf.LinkID, ospf.Priority) bool { return !f.blocked }

func (f *fixture) Notify(ospf.Event) {}

func (f *fixture) Send(datagram ospf.Datagram, _ ospf.Priority) {
	parsed := must(wire.Parse(datagram.Payload))
	f.sent = append(f.sent, packet{Packet: parsed, link: datagram.Link, to: datagram.Destination, at: f.now})
}

// reconfigure applies f.config.
func (f *fixture) reconfigure() {
	f.router.Configure(f.config, f.now)
	f.run(moment)
}

// run lets time pass. Peers repeat their last Hello meanwhile, unless they are silent.
func (f *fixture) run(duration time.Duration) {
	end := f.now.Add(duration)
	for {
		for _, p := range f.peers {
			if !p.silent && f.now.Sub(p.lastHello) >= helloInterval {
				p.repeatHello()
			}
		}
		next := f.router.Advance(f.now)
		f.router.TakeChanges(1 << 20)
		if next.After(end) {
			f.now = end
			return
		}
		if next.After(f.now) {
			f.now = next
		}
	}
}

// take returns the packets of a type that were sent on a link, and forgets them.
func (f *fixture) take(link ospf.LinkID, kind wire.PacketType) []packet {
	var taken, kept []packet
	for _, p := range f.sent {
		if p.link == link && p.Type == kind {
			taken = append(taken, p)
		} else {
			kept = append(kept, p)
		}
	}
	f.sent = kept
	return taken
}

// takeOne is take where exactly one packet is expected.
func (f *fixture) takeOne(link ospf.LinkID, kind wire.PacketType) packet {
	f.t.Helper()
	taken := f.take(link, kind)
	if len(taken) != 1 {
		f.t.Fatalf("sent %d packets of type %v on link %d, want 1", len(taken), kind, link)
	}
	return taken[0]
}

// mention is an LSA header in a packet that the router has sent.
type mention struct {
	wire.LSAHeader
	to inet.Addr
	at time.Time
}

// flooded returns the instances of an LSA that the updates on a link have carried since the last
// call.
func (f *fixture) flooded(link ospf.LinkID, key wire.LSAKey) []mention {
	var found []mention
	for _, p := range f.take(link, wire.TypeUpdate) {
		for lsa := range must(wire.ParseUpdate(p.Body)).All() {
			if lsa.Key() == key {
				found = append(found, mention{LSAHeader: lsa.Header(), to: p.to, at: p.at})
			}
		}
	}
	return found
}

// acked returns the acknowledgments that were sent on a link since the last call.
func (f *fixture) acked(link ospf.LinkID) []mention {
	var found []mention
	for _, p := range f.take(link, wire.TypeAck) {
		for _, header := range must(wire.ParseAck(p.Body)) {
			found = append(found, mention{LSAHeader: header, to: p.to, at: p.at})
		}
	}
	return found
}

// stored returns the database copy of an LSA. Its Type is 0 if there is none.
func (f *fixture) stored(key wire.LSAKey) ospf.StoredLSA {
	for lsa := range f.router.Database(f.now) {
		if lsa.LSAKey == key {
			return lsa
		}
	}
	return ospf.StoredLSA{}
}

func (f *fixture) has(key wire.LSAKey) bool { return f.stored(key).Type != 0 }

func (f *fixture) firstInterface() ospf.InterfaceStatus { return f.router.Interfaces()[0] }

func (f *fixture) dropped(cause ospf.DropCause) uint64 {
	return f.firstInterface().Counters.Dropped[cause]
}

// originate has the router advertise AS-external-LSA number n. Metric 0 withdraws it.
func (f *fixture) originate(n int, metric wire.Metric) wire.LSAKey {
	key := externalKey(us, n)
	origination := ospf.Origination{Type: key.Type, ID: key.ID}
	if metric != 0 {
		origination.Body = externalBody(metric)
	}
	f.router.Originate(origination, f.now)
	return key
}

// peer is a scripted neighbor.
type peer struct {
	f         *fixture
	link      ospf.LinkID
	header    wire.Header
	address   inet.Addr
	hello     wire.Hello
	options   wire.Options // of its Database Descriptions
	lastHello time.Time
	silent    bool
}

// peer returns a neighbor whose Hellos list us. It has not sent one yet.
func (f *fixture) peer(link ospf.LinkID, id wire.RouterID) *peer {
	p := &peer{
		f:       f,
		link:    link,
		header:  wire.Header{Router: id},
		address: address(link, id),
		hello: wire.Hello{
			Mask:          0xffffff00,
			HelloInterval: wire.Seconds(helloInterval.Seconds()),
			DeadInterval:  wire.Seconds(deadInterval.Seconds()),
			Options:       wire.OptionExternal,
			Priority:      1,
			Neighbors:     []wire.RouterID{us},
		},
		options: wire.OptionExternal | wire.OptionOpaque,
		silent:  true,
	}
	f.peers = append(f.peers, p)
	return p
}

func (p *peer) deliver(kind wire.PacketType, body []byte) {
	p.header.Type = kind
	p.f.router.Receive(ospf.Datagram{
		Link:        p.link,
		Source:      p.address,
		Destination: wire.AllSPFRouters,
		Payload:     wire.Encode(p.header, body, wire.Seal{}),
	}, p.f.now)
}

// send delivers a packet, and gives the router a moment to answer.
func (p *peer) send(kind wire.PacketType, body []byte) {
	p.deliver(kind, body)
	p.f.run(moment)
}

func (p *peer) repeatHello() {
	p.lastHello = p.f.now
	p.deliver(wire.TypeHello, p.hello.Append(nil))
}

func (p *peer) sendHello() {
	p.silent = false
	p.repeatHello()
	p.f.run(moment)
}

func (p *peer) sendDescription(flags wire.DescriptionFlags, sequence uint32, lsas ...wire.LSA) {
	description := wire.Description{MTU: 1500, Options: p.options, Flags: flags, Sequence: sequence}
	for _, lsa := range lsas {
		description.Headers = append(description.Headers, lsa.Header())
	}
	p.send(wire.TypeDescription, description.Append(nil))
}

func (p *peer) sendUpdate(lsas ...wire.LSA) { p.send(wire.TypeUpdate, updateOf(lsas...)) }

func (p *peer) sendAck(headers ...wire.LSAHeader) {
	p.send(wire.TypeAck, wire.Ack(headers).Append(nil))
}

// description returns the one Database Description that the router has sent since the last call.
func (p *peer) description() wire.Description {
	p.f.t.Helper()
	return must(wire.ParseDescription(p.f.takeOne(p.link, wire.TypeDescription).Body))
}

// exchange runs the database exchange as master, so the peer's ID must be higher than ours.
func (p *peer) exchange(described ...wire.LSA) {
	p.sendHello()
	p.sendDescription(initialFlags, 100)
	p.sendDescription(wire.FlagMaster, 101, described...)
}

// synchronise brings the peers to Full with empty retransmission lists, and forgets the packets.
func (f *fixture) synchronise(peers ...*peer) {
	f.t.Helper()
	for _, p := range peers {
		p.exchange()
		p.wantState(ospf.NeighborFull)
	}
	f.run(settle)
	for _, p := range peers {
		p.ackAll()
	}
	f.sent = nil
}

// ackAll acknowledges the whole database.
func (p *peer) ackAll() {
	for lsa := range p.f.router.Database(p.f.now) {
		p.deliver(wire.TypeAck, wire.Ack{lsa.LSAHeader}.Append(nil))
	}
}

// status returns the zero status, whose state is Down, if the router does not know the peer.
func (p *peer) status() ospf.NeighborStatus {
	neighbors := p.f.router.Neighbors(p.f.now)
	at := slices.IndexFunc(neighbors, func(n ospf.NeighborStatus) bool { return n.Address == p.address })
	if at < 0 {
		return ospf.NeighborStatus{}
	}
	return neighbors[at]
}

func (p *peer) wantState(want ospf.NeighborState) {
	p.f.t.Helper()
	if got := p.status().State; got != want {
		p.f.t.Fatalf("neighbor %v is in state %v, want %v", p.header.Router, got, want)
	}
}

// twoNeighbors returns a router with Full neighbors on point-to-point links 1 and 2.
func twoNeighbors(t *testing.T) (f *fixture, first, second *peer) {
	f = start(t, ospf.PointToPoint, ospf.PointToPoint)
	first = f.peer(1, 8)
	second = f.peer(2, 9)
	f.synchronise(first, second)
	return f, first, second
}

func externalKey(router wire.RouterID, n int) wire.LSAKey {
	return wire.LSAKey{Type: wire.LSAExternal, ID: 198<<24 | inet.Addr(n)<<8, Router: router}
}

func externalBody(metric wire.Metric) []byte {
	return wire.ExternalLSA{Mask: 0xffffff00, Metric: metric}.Append(nil)
}

// external returns AS-external-LSA number n of a distant router.
func external(n int, sequence wire.Sequence, age wire.Age) wire.LSA {
	header := wire.LSAHeader{LSAKey: externalKey(99, n), Sequence: sequence, Age: age}
	return wire.NewLSA(header, externalBody(1))
}

func routerKey(id wire.RouterID) wire.LSAKey {
	return wire.LSAKey{Type: wire.LSARouter, ID: inet.Addr(id), Router: id}
}

func updateOf(lsas ...wire.LSA) wire.Update {
	update := wire.NewUpdate(nil)
	for _, lsa := range lsas {
		update = update.Add(lsa, lsa.Header().Age)
	}
	return update
}

// must is for decoding what the router has encoded.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// only returns the one item that is expected.
func only[T any](t *testing.T, what string, items []T) T {
	t.Helper()
	equal(t, what, len(items), 1)
	return items[0]
}
