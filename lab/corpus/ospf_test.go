package corpus

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"ospfte/ospf/wire"
	"ospfte/te"
)

// tally is what our decoders make of a capture, to be put in the words of SOURCES.tsv.
type tally struct {
	*testing.T
	frames, lls, badPackets, badLSAs int
	packets                          [wire.TypeAck + 1]int
	auth                             string
	lsas                             map[string]int
	tlvs                             map[string]bool
}

func TestCapturesDecodeAsTheirSourcesSay(t *testing.T) {
	for _, file := range Files(t, "ospf") {
		t.Run(file.Name, func(t *testing.T) {
			if strings.HasSuffix(file.Name, ".bin") {
				checkSignedHello(t, file)
				return
			}
			found := &tally{T: t, auth: "none", lsas: make(map[string]int), tlvs: make(map[string]bool)}
			source, link := openCapture(t, file)
			for {
				frame, _, err := source.ReadPacketData()
				if errors.Is(err, io.EOF) {
					break
				}
				ip, isIPv4 := gopacket.NewPacket(frame, link, gopacket.Lazy).Layer(layers.LayerTypeIPv4).(*layers.IPv4)
				if err != nil || !isIPv4 {
					t.Fatalf("frame %d: %v", found.frames, err)
				}
				found.addPacket(ip.Payload)
			}
			if got := fmt.Sprintf("[linktype %d; %v]", link, found); !strings.HasSuffix(file.Holds, got) {
				t.Errorf("got  %s\nwant %s", got, file.Holds)
			}
		})
	}
}

func openCapture(t *testing.T, file File) (gopacket.PacketDataSource, layers.LinkType) {
	t.Helper()
	if classic, err := pcapgo.NewReader(bytes.NewReader(file.Data)); err == nil {
		return classic, classic.LinkType()
	}
	next, err := pcapgo.NewNgReader(bytes.NewReader(file.Data), pcapgo.DefaultNgReaderOptions)
	if err != nil {
		t.Fatal(err)
	}
	return next, next.LinkType()
}

func (c *tally) check(err error) {
	if c.Helper(); err != nil {
		c.Fatalf("frame %d: %v", c.frames, err)
	}
}

func (c *tally) addPacket(payload []byte) {
	c.frames++
	packet, err := wire.Parse(payload)
	c.check(err)
	c.packets[packet.Type]++
	if packet.Auth == wire.AuthCrypto {
		c.auth = fmt.Sprintf("crypto keyid %d len %d", packet.KeyID(), payload[19])
	} else if packet.Verify(wire.Key{}, 0) != nil {
		c.badPackets++
	}
	var options wire.Options
	var again []byte
	switch packet.Type {
	case wire.TypeHello:
		hello, parseErr := wire.ParseHello(packet.Body)
		options, again, err = hello.Options, hello.Append(nil), parseErr
	case wire.TypeDescription:
		description, parseErr := wire.ParseDescription(packet.Body)
		options, again, err = description.Options, description.Append(nil), parseErr
	case wire.TypeRequest:
		request, parseErr := wire.ParseRequest(packet.Body)
		again, err = request.Append(nil), parseErr
	case wire.TypeAck:
		ack, parseErr := wire.ParseAck(packet.Body)
		again, err = ack.Append(nil), parseErr
	case wire.TypeUpdate:
		again = c.addUpdate(packet.Body)
	}
	if c.check(err); !bytes.Equal(again, packet.Body) {
		c.Errorf("frame %d encodes differently:\n%x\n%x", c.frames, again, packet.Body)
	}
	if options&wire.OptionLLS != 0 {
		c.lls++
	}
}

func (c *tally) addUpdate(body []byte) []byte {
	update, err := wire.ParseUpdate(body)
	c.check(err)
	again := wire.NewUpdate(nil)
	for lsa := range update.All() {
		header := lsa.Header()
		if err := lsa.Validate(); errors.Is(err, wire.ErrChecksum) {
			c.badLSAs++
			again = again.Add(lsa, header.Age)
		} else {
			c.check(err)
			again = again.Add(wire.NewLSA(header, lsa.Body()), header.Age) // with our own checksum
		}
		name := fmt.Sprint(uint8(header.Type))
		if kind, _ := wire.SplitOpaqueID(header.ID); header.Type.Opaque() {
			name += fmt.Sprint("/", kind)
			c.addTLVs(kind, lsa.Body())
		}
		c.lsas[name]++
	}
	return again
}

func (c *tally) addTLVs(kind wire.OpaqueType, body []byte) {
	tlvs, err := wire.ParseTLVs(body)
	c.check(err)
	for _, tlv := range tlvs {
		name := fmt.Sprintf("opaque%d TLV%d", kind, tlv.Type)
		if kind == te.OpaqueTE {
			subs, err := wire.ParseTLVs(tlv.Value)
			c.check(err)
			for i, sub := range subs {
				name += fmt.Sprint([]string{" sub", ","}[min(i, 1)], sub.Type)
			}
			// tshark reads 622.08 or 100 Mbit/s in these.
			if lsa, err := te.ParseLSA(body); err != nil || !slices.Contains([]te.Bandwidth{622080 * te.Kbit, 100 * te.Mbit}, lsa.Links[0].Maximum) {
				c.Errorf("TE LSA %+v, %v", lsa, err)
			}
		}
		c.tlvs[name] = true
	}
}

func (c *tally) String() string {
	packets, lsas := "OSPF", "LSAs in LSUs (type[/opaque]:count)"
	for kind, name := range []string{"", "Hello", "DD", "LSR", "LSU", "Ack"} {
		if c.packets[kind] > 0 {
			packets += fmt.Sprintf(" %s:%d", name, c.packets[kind])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.lsas)) {
		lsas += fmt.Sprintf(" %s:%d", name, c.lsas[name])
	}
	return strings.Join(append([]string{
		fmt.Sprint(c.frames, " frames"), packets, "auth " + c.auth, fmt.Sprint("LLS packets ", c.lls), lsas,
		fmt.Sprint("bad packet checksums ", c.badPackets), fmt.Sprint("bad LSA checksums ", c.badLSAs),
	}, slices.Sorted(maps.Keys(c.tlvs))...), "; ")
}

// checkSignedHello verifies the digest, and signs the same Hello to the same bytes.
func checkSignedHello(t *testing.T, file File) {
	t.Helper()
	name := strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(file.Name, "holo-hello_"), ".ospf.bin"), "_lls")
	key := wire.Key{ID: 1, Secret: "HOLO", Algorithm: map[string]wire.Algorithm{
		"md5": wire.KeyedMD5, "hmac_sha1": wire.HMACSHA1, "hmac_sha256": wire.HMACSHA256, "hmac_sha384": wire.HMACSHA384, "hmac_sha512": wire.HMACSHA512,
	}[name]}
	packet, err := wire.Parse(file.Data)
	if err != nil {
		t.Fatal(err)
	}
	hello, err := wire.ParseHello(packet.Body)
	if err := errors.Join(err, packet.Verify(key, 0)); err != nil {
		t.Fatal(err)
	}
	ours := wire.Encode(packet.Header, hello.Append(nil), wire.Seal{Key: key, Sequence: packet.Sequence()})
	if trailer, same := bytes.CutPrefix(file.Data, ours); !same || (len(trailer) > 0) != strings.Contains(file.Holds, "LLS block follows") {
		t.Errorf("we sign it as %x", ours)
	}
}
