package netlab

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

const (
	loadPacketLen = 1250 // on the wire, which is 10,000 bits
	udpOverhead   = 14 + 20 + 8
	discardPort   = 9
	maxLoadTime   = 2 * time.Minute
)

// ListenUDP opens a socket in the node until the lab goes away. Its buffer is
// large, since a full one would pass for a loss in the network.
func (n *Node) ListenUDP(at net.UDPAddr) (conn *net.UDPConn) {
	n.lab.Helper()
	n.lab.Check(n.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &at)
		return err
	}))
	if raw, err := conn.SyscallConn(); conn.SetReadBuffer(16<<20) == nil && err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 16<<20) })
	}
	n.lab.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Load sends UDP with a DSCP at a steady rate, until stop or for two minutes.
func (n *Node) Load(to netip.Addr, dscp int, rate Megabits) (stop func() (sent int)) {
	n.lab.Helper()
	conn := n.ListenUDP(net.UDPAddr{IP: n.ID.AsSlice()})
	n.lab.Check(ipv4.NewConn(conn).SetTOS(dscp << 2))
	var stopped atomic.Bool
	sent, done := 0, make(chan struct{})
	go func() {
		defer close(done)
		payload, began := make([]byte, loadPacketLen-udpOverhead), time.Now()
		for ; !stopped.Load() && time.Since(began) < maxLoadTime; time.Sleep(time.Millisecond) {
			for ; float64(sent*8*loadPacketLen) < time.Since(began).Seconds()*float64(rate)*1e6; sent++ {
				_, _ = conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, discardPort)) // a loss shows in what the test measures
			}
		}
	}()
	stop = func() int {
		stopped.Store(true)
		<-done
		_ = conn.Close()
		return sent
	}
	n.lab.Cleanup(func() { stop() })
	return stop
}

// Sink takes what Load sends, and tells how many packets have come from an address.
func (n *Node) Sink() (received func(from netip.Addr) int) {
	n.lab.Helper()
	var (
		conn   = n.ListenUDP(net.UDPAddr{Port: discardPort})
		mutex  sync.Mutex
		counts = make(map[netip.Addr]int)
	)
	go func() {
		for buffer := make([]byte, 1); ; {
			_, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			mutex.Lock()
			counts[from.Addr()]++
			mutex.Unlock()
		}
	}()
	return func(from netip.Addr) int {
		mutex.Lock()
		defer mutex.Unlock()
		return counts[from]
	}
}

// Megabits is a rate in Mbit/s.
type Megabits float64
