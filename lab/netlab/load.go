package netlab

import (
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
)

const (
	loadPacketLen = 1250 // on the wire, which is 10,000 bits
	udpOverhead   = 14 + 20 + 8
	discardPort   = 9
	maxLoadTime   = 2 * time.Minute
)

// Load sends UDP with a DSCP at a steady rate, until stop or for two minutes.
func (n *Node) Load(to netip.Addr, dscp int, rate Megabits) (stop func()) {
	n.lab.Helper()
	var conn *net.UDPConn
	n.lab.Check(n.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &net.UDPAddr{IP: n.ID.AsSlice()})
		return err
	}))
	n.lab.Check(ipv4.NewConn(conn).SetTOS(dscp << 2))
	var stopped atomic.Bool
	done := make(chan struct{})
	go func() {
		defer close(done)
		payload, began := make([]byte, loadPacketLen-udpOverhead), time.Now()
		for sent := 0; !stopped.Load() && time.Since(began) < maxLoadTime; time.Sleep(5 * time.Millisecond) {
			for ; float64(sent*8*loadPacketLen) < time.Since(began).Seconds()*float64(rate)*1e6; sent++ {
				_, _ = conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, discardPort)) // a loss shows in what the test measures
			}
		}
	}()
	stop = func() {
		stopped.Store(true)
		<-done
		_ = conn.Close()
	}
	n.lab.Cleanup(stop)
	return stop
}

// Megabits is a rate in Mbit/s.
type Megabits float64
