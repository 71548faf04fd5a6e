package rsvp

import (
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

var (
	start   = time.Unix(1e9, 0)
	someKey = Key{Session{Tail: 3, Head: 1, Tunnel: 7}, Sender{1, 9}}
)

// router has the ID n, and a link to each of the routers n-1 and n+1. Addresses are router IDs.
func router(n te.Addr, integrity Integrity) *Router {
	r := New(uint64(n))
	r.Configure(Config{ID: n, Admission: te.DefaultAdmission(), Refresh: 30 * time.Second, MaxLSPs: 2, FirstLabel: 100, Links: map[ospf.LinkID]Link{
		1: {te.Hop{Address: n}, te.Gbit, integrity, []Neighbor{{Address: n - 1}}}, 2: {te.Hop{Address: n}, te.Gbit, integrity, []Neighbor{{Address: n + 1}}},
	}}, start)
	return r
}

func pathFromFirst(integrity Integrity, tunnels uint16) (payloads [][]byte) {
	for number := range tunnels {
		head, key := router(1, integrity), someKey
		key.Tunnel += number
		head.Open(key, Spec{"name", te.Claim{Class: 2, Bandwidth: te.Mbit}, te.Some(Selector{})}, []te.Hop{{Address: 2}, {Address: 3}}, start)
		payloads = append(payloads, head.TakeDatagrams()[0].Payload)
	}
	return payloads
}

func TestOnlySoundMessagesOfNeighborsMakeState(t *testing.T) {
	key := Integrity{1, "secret"}
	signed, plain := pathFromFirst(key, 1)[0], pathFromFirst(Integrity{}, 1)[0]
	altered := func(data []byte) []byte { return append(slices.Clone(data[:len(data)-3]), 0xff, 0, 0) }
	for _, c := range []struct {
		Integrity
		link     ospf.LinkID
		payloads [][]byte
		want     DropCause
	}{
		{key, 1, [][]byte{plain}, DropIntegrity}, {Integrity{}, 1, [][]byte{signed}, DropIntegrity}, {Integrity{1, "other"}, 1, [][]byte{signed}, DropIntegrity},
		{key, 1, [][]byte{altered(signed)}, DropIntegrity}, {key, 1, [][]byte{signed, signed}, DropReplay}, {key, 2, [][]byte{signed}, DropStranger},
		{Integrity{}, 1, [][]byte{altered(plain)}, DropChecksum}, {Integrity{}, 1, [][]byte{plain[:40]}, DropMalformed},
	} {
		r := router(2, c.Integrity)
		for _, payload := range c.payloads {
			r.Receive(c.link, 1, payload, start)
		}
		if len(r.LSPs()) != len(c.payloads)-1 || r.Dropped[c.want] != 1 {
			t.Errorf("want %s: %d LSPs, dropped %v", c.want, len(r.LSPs()), r.Dropped)
		}
	}
}

// The digest is from Python's hmac, over the message with it and the checksum zero.
func TestDigest(t *testing.T) {
	got := hex.EncodeToString(Integrity{1, "secret"}.seal((&message{msgType: typeHello, instance: 5}).encode(), 6))
	if want := "1014000001000038" + "00240401" + "0000000000000001" + "0000000000000006" +
		"08a64f3f056c3e0bcd8db0f01e9fc221" + "000c16010000000500000000"; got != want {
		t.Errorf("got %s", got)
	}
}

func TestStateIsLimitedRetransmittedAndExpires(t *testing.T) {
	r := router(2, Integrity{})
	for _, payload := range pathFromFirst(Integrity{}, 3) {
		r.Receive(1, 1, payload, start)
	}
	sent := r.TakeDatagrams()
	if refusal, _ := decode(sent[2].Payload); len(r.LSPs()) != 2 || refusal.failure.Code != ErrTooManyLSPs {
		t.Fatalf("%d LSPs, and %+v", len(r.LSPs()), refusal)
	}
	if r.Advance(start.Add(firstRetransmit)); len(r.TakeDatagrams()) != 3 {
		t.Error("no retransmission")
	}
	if r.Advance(start.Add(157 * time.Second)); len(r.LSPs()) != 2 {
		t.Error("expired before three refreshes were lost")
	}
	if r.Advance(start.Add(159 * time.Second)); len(r.LSPs()) != 0 || r.Ledgers()[2] != (te.Ledger{}) || len(r.labels) > 0 {
		t.Errorf("left over: %+v", r.LSPs())
	}
}

func FuzzReceive(f *testing.F) {
	path := pathFromFirst(Integrity{}, 1)[0]
	f.Add(path)
	for _, kind := range []messageType{typeResv, typePathErr, typePathTear, typeResvTear, typeAck, typeHello} {
		m := message{msgType: kind, session: someKey.Session, hop: 3, refresh: time.Second, acks: make([]messageID, 1)}
		m.descriptors = []descriptor{{someKey.Sender, 17, []Recorded{{3, 17}}}}
		f.Add(Integrity{}.seal(m.encode(), 0))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if data = slices.Clone(data[:min(len(data), 1<<16-64)&^3]); len(data) >= headerLen {
			be.PutUint16(data[2:], 0)
			be.PutUint16(data[6:], uint16(len(data)))
		}
		r := router(2, Integrity{})
		r.Receive(1, 1, path, start)
		r.Receive(2, 3, data, start)
		r.Receive(1, 1, data, start)
		r.Stop(start)
		for _, d := range r.TakeDatagrams() {
			if _, cause := decode(d.Payload); cause != "" {
				t.Errorf("we sent %x", d.Payload)
			}
		}
		if len(r.LSPs()) > 0 || len(r.labels) > 0 || r.Ledgers()[1] != r.Ledgers()[2] {
			t.Errorf("left over: %+v", r.Ledgers())
		}
	})
}
