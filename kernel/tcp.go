package kernel

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// MaxSegmentKeyLen is the longest secret of a SegmentKey.
const MaxSegmentKeyLen = unix.TCP_MD5SIG_MAXKEYLEN

// SegmentKey signs the TCP segments to and from some peers (RFC 2385).
type SegmentKey struct {
	Peers  netip.Prefix
	Secret []byte
}

func installKeys(fd int, keys []SegmentKey) error {
	for _, key := range keys {
		option := unix.TCPMD5Sig{Flags: unix.TCP_MD5SIG_FLAG_PREFIX, Prefixlen: uint8(key.Peers.Bits())}
		option.Addr.Family, option.Keylen = unix.AF_INET, uint16(copy(option.Key[:], key.Secret))
		copy(option.Addr.Data[2:], key.Peers.Addr().AsSlice()) // behind the port
		if err := unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG_EXT, &option); err != nil {
			return fmt.Errorf("TCP-MD5, which needs a kernel with CONFIG_TCP_MD5SIG: %w", err)
		}
	}
	return nil
}

// ListenTCP listens on an address that the host need not have yet.
func ListenTCP(ctx context.Context, address netip.AddrPort, keys []SegmentKey) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return withDescriptor(raw, func(fd int) error {
			if err := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1); err != nil {
				return err
			}
			return installKeys(fd, keys)
		})
	}}
	config.SetMultipathTCP(false) // it cannot sign
	return config.Listen(ctx, "tcp4", address.String())
}

// DialTCP connects from an address, which may be 0.0.0.0, and signs with a secret if there is one.
func DialTCP(ctx context.Context, from netip.Addr, to netip.AddrPort, secret []byte) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))}
	if dialer.SetMultipathTCP(false); len(secret) > 0 {
		dialer.Control = func(_, _ string, raw syscall.RawConn) error {
			return withDescriptor(raw, func(fd int) error { return installKeys(fd, []SegmentKey{{netip.PrefixFrom(to.Addr(), 32), secret}}) })
		}
	}
	return dialer.DialContext(ctx, "tcp4", to.String())
}
