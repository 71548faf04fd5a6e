package kernel

import (
	"context"
	"fmt"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// MaxSegmentKeyLen is the length of the longest secret of a SegmentKey.
const MaxSegmentKeyLen = unix.TCP_MD5SIG_MAXKEYLEN

// SegmentKey is a TCP-MD5 key (RFC 2385). It authenticates the segments to and from some peers.
type SegmentKey struct {
	Peers  netip.Prefix
	Secret []byte
}

// install gives a TCP socket the key.
func (k SegmentKey) install(fd int) error {
	option := unix.TCPMD5Sig{
		Addr:      unix.SockaddrStorage{Family: unix.AF_INET},
		Flags:     unix.TCP_MD5SIG_FLAG_PREFIX,
		Prefixlen: uint8(k.Peers.Bits()),
	}
	// In struct sockaddr_in, the address follows the port.
	const portLen = 2
	copy(option.Addr.Data[portLen:], k.Peers.Addr().AsSlice())
	keyLen := copy(option.Key[:], k.Secret)
	option.Keylen = uint16(keyLen)

	if err := unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG_EXT, &option); err != nil {
		return fmt.Errorf("TCP-MD5, which needs a kernel with CONFIG_TCP_MD5SIG: %w", err)
	}
	return nil
}

// ListenTCP listens on an address, which the host need not have yet. Peers that a key covers must
// use TCP-MD5.
func ListenTCP(ctx context.Context, address netip.AddrPort, keys []SegmentKey) (net.Listener, error) {
	return listenTCP(ctx, address, keys, leaveAsIs)
}

// ListenTCP listens in the VRF. Processes of the same user can have the port in other VRFs.
func (v VRF) ListenTCP(ctx context.Context, address netip.AddrPort, keys []SegmentKey) (net.Listener, error) {
	return listenTCP(ctx, address, keys, v.confineListener)
}

func listenTCP(
	ctx context.Context, address netip.AddrPort, keys []SegmentKey, confine func(fd int) error,
) (net.Listener, error) {
	configure := func(fd int) error {
		if err := confine(fd); err != nil {
			return err
		}
		if err := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1); err != nil {
			return err
		}
		for _, key := range keys {
			if err := key.install(fd); err != nil {
				return err
			}
		}
		return nil
	}
	config := net.ListenConfig{Control: beforeBind(configure)}
	config.SetMultipathTCP(false) // Multipath TCP does not support TCP-MD5
	return config.Listen(ctx, "tcp4", address.String())
}

// DialTCP connects from an address, which may be 0.0.0.0. It uses TCP-MD5 if there is a secret.
func DialTCP(ctx context.Context, from netip.Addr, to netip.AddrPort, secret []byte) (net.Conn, error) {
	return VRF{}.DialTCP(ctx, from, to, secret)
}

// DialTCP connects within the VRF.
func (v VRF) DialTCP(ctx context.Context, from netip.Addr, to netip.AddrPort, secret []byte) (net.Conn, error) {
	configure := func(fd int) error {
		if err := v.confine(fd); err != nil {
			return err
		}
		if len(secret) == 0 {
			return nil
		}
		key := SegmentKey{Peers: netip.PrefixFrom(to.Addr(), ipv4Bits), Secret: secret}
		return key.install(fd)
	}
	dialer := net.Dialer{
		LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0)),
		Control:   beforeBind(configure),
	}
	dialer.SetMultipathTCP(false) // Multipath TCP does not support TCP-MD5
	return dialer.DialContext(ctx, "tcp4", to.String())
}
