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
	loadPacketLen = 1250        // on the wire, which is 10,000 bits
	udpOverhead   = 14 + 20 + 8 // the Ethernet, IP and UDP headers
	receiveBuffer = 16 << 20
	discardPort   = 9
	maxLoadTime   = 2 * time.Minute
)

// ListenUDP opens a socket in the node until the lab goes away. Its buffer is
// large, since a full one would pass for a loss in the network.
func (n *Node) ListenUDP(at net.UDPAddr) *net.UDPConn {
	n.lab.Helper()
	var conn *net.UDPConn
	n.lab.Check(n.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &at)
		return err
	}))
	n.lab.Cleanup(func() { _ = conn.Close() })

	// Only root may go beyond net.core.rmem_max. Others get what the first call gives.
	n.lab.Check(conn.SetReadBuffer(receiveBuffer))
	raw, err := conn.SyscallConn()
	n.lab.Check(err)
	n.lab.Check(raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer)
	}))
	return conn
}

// Load sends UDP with a DSCP at a steady rate, until stop or for two minutes.
func (n *Node) Load(to netip.Addr, dscp int, rate Megabits) (stop func() (sent int)) {
	n.lab.Helper()
	conn := n.ListenUDP(net.UDPAddr{IP: n.ID.AsSlice()})
	n.lab.Check(ipv4.NewConn(conn).SetTOS(dscp << 2))

	var (
		stopped atomic.Bool
		sent    int
		done    = make(chan struct{})
	)
	go func() {
		defer close(done)
		payload := make([]byte, loadPacketLen-udpOverhead)
		packetsPerSecond := float64(rate) * 1e6 / (8 * loadPacketLen)
		began := time.Now()
		for !stopped.Load() && time.Since(began) < maxLoadTime {
			for float64(sent) < time.Since(began).Seconds()*packetsPerSecond {
				// An error is a loss, which shows in what the test measures.
				_, _ = conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, discardPort))
				sent++
			}
			time.Sleep(time.Millisecond)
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
		buffer := make([]byte, 1)
		for {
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
