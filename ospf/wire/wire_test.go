package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/ospf/inet"
)

var (
	someHeader = LSAHeader{LSAKey: LSAKey{Type: LSARouter, ID: 7, Router: 7}, Sequence: InitialSequence, Options: OptionExternal}
	someLSAs   = []LSA{
		NewLSA(someHeader, RouterLSA{RouterBorder, []RouterLink{{1, 2, 3, LinkTransit}}, []LinkQoS{{9, 9, true, true}}}.Append(nil)),
		NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSANetwork}}, NetworkLSA{0xffffff00, []RouterID{1, 2}}.Append(nil)),
		NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSASummary}}, SummaryLSA{0xffff0000, 9}.Append(nil)),
		NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSAExternal}}, ExternalLSA{0xff000000, true, 20, 5, 6}.Append(nil)),
		NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSAOpaqueArea}}, TLV{1, []byte{1, 2, 3}}.Append(nil)),
	}
)

func TestChecksumByteMayBeZeroOr255(t *testing.T) {
	for _, at := range []int{lsaChecksumAt, lsaChecksumAt + 1} {
		header := someHeader
		lsa := NewLSA(header, RouterLSA{}.Append(nil))
		for ; lsa[at] != 0xff; header.Sequence++ {
			lsa = NewLSA(header, RouterLSA{}.Append(nil))
		}
		for value, want := range map[byte]error{0xff: nil, 0x00: nil, 0x01: ErrChecksum} {
			if lsa[at] = value; !errors.Is(lsa.Validate(), want) {
				t.Errorf("checksum %x: got %v, want %v", lsa[16:18], lsa.Validate(), want)
			}
		}
	}
}

func TestChecksumCoversTheLongestLSA(t *testing.T) {
	lsa := NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSAOpaqueAS}}, bytes.Repeat([]byte{0xfe}, 0xffff-LSAHeaderLen))
	if err := lsa.Validate(); err != nil {
		t.Error(err)
	}
}

func TestCompareInstances(t *testing.T) {
	for name, c := range map[string]struct {
		a, b LSAHeader
		want int
	}{
		"sequence is signed":          {LSAHeader{Sequence: 1}, LSAHeader{Sequence: InitialSequence, Checksum: 9}, 1},
		"then the checksum":           {LSAHeader{Checksum: 2}, LSAHeader{Checksum: 1, Age: MaxAge}, 1},
		"then MaxAge":                 {LSAHeader{Age: MaxAge}, LSAHeader{Age: 1}, 1},
		"then the much younger":       {LSAHeader{Age: 10}, LSAHeader{Age: 911}, 1},
		"but not the little younger":  {LSAHeader{Age: 10}, LSAHeader{Age: 910}, 0},
		"both at MaxAge are the same": {LSAHeader{Age: MaxAge}, LSAHeader{Age: MaxAge}, 0},
	} {
		if c.a.Compare(c.b) != c.want || c.b.Compare(c.a) != -c.want {
			t.Errorf("%s: got %d and %d", name, c.a.Compare(c.b), c.b.Compare(c.a))
		}
	}
}

func TestRouterLSASkipsTOSMetrics(t *testing.T) {
	body := []byte{0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 2, 1, 1, 0, 5, 40, 0, 9, 9, 0, 0, 0, 3, 0, 0, 0, 4, 3, 0, 0, 6}
	got, err := ParseRouterLSA(body)
	if want := []RouterLink{{1, 2, 5, LinkPointToPoint}, {3, 4, 6, LinkStub}}; err != nil || !slices.Equal(got.Links, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestRFC2676Encoding(t *testing.T) {
	for _, c := range []struct {
		qos     LinkQoS
		want    string
		rounded uint64
	}{
		{LinkQoS{BytesPerSecond: 1 << 30, HasBandwidth: true}, "40 12287", 1 << 30}, // the RFC's two examples
		{LinkQoS{BytesPerSecond: 200 << 20, HasBandwidth: true}, "40 18175", 200 << 20},
		{LinkQoS{BytesPerSecond: 8199, HasBandwidth: true}, "40 56319", 8192},
		{LinkQoS{BytesPerSecond: 1 << 50, HasBandwidth: true}, "40 0", 8191 << 21},
		{LinkQoS{Microseconds: 10_001, HasDelay: true}, "48 10692", 10_000},
	} {
		encoded := c.qos.append(nil)
		back := parseLinkQoS(encoded)
		if got := fmt.Sprint(encoded[0], be.Uint16(encoded[2:])); got != c.want || back.BytesPerSecond+back.Microseconds != c.rounded {
			t.Errorf("%+v is sent as %s, and read as %+v", c.qos, got, back)
		}
	}
}

func TestEveryKindOfKeyRejectsForgery(t *testing.T) {
	const source inet.Addr = 0x0a000001
	for algorithm := KeyedMD5; algorithm <= HMACSHA512; algorithm++ {
		for _, extended := range []bool{false, algorithm != KeyedMD5} {
			key := Key{ID: 3, Algorithm: algorithm, Extended: extended, Secret: "right"}
			sealed := Encode(Header{Type: TypeHello, Router: 1}, Hello{}.Append(nil), Seal{key, 77, source})
			verify := func(payload []byte, key Key, source inet.Addr) error {
				packet, err := Parse(payload)
				if err != nil {
					return err
				}
				return packet.Verify(key, source)
			}
			if err := verify(sealed, key, source); err != nil {
				t.Errorf("%v: %v", key, err)
			}
			for bit := range len(sealed) * 8 {
				forged := slices.Clone(sealed)
				if forged[bit/8] ^= 1 << (bit % 8); verify(forged, key, source) == nil {
					t.Errorf("%v: bit %d is not protected", key, bit)
				}
			}
			if (verify(sealed, key, source+1) != nil) != extended {
				t.Errorf("%v: the source must count with RFC 7474, and only then", key)
			}
			if key.Secret = "wrong"; verify(sealed, key, source) == nil {
				t.Errorf("%v: the wrong secret passes", key)
			}
		}
	}
}

// The digests were computed in Python from the formulas of RFC 5709 3.3 and
// RFC 7474 sections 5 and 6, with plain hashes and no HMAC library.
func TestDigestsEqualIndependentOnes(t *testing.T) {
	long := func(length int) Secret { return Secret(strings.Repeat("k", length)) }
	for _, c := range []struct {
		key            Key
		signed, digest string
	}{
		{
			Key{Algorithm: HMACSHA1, Extended: true, Secret: "short"},
			"020500180101010100000000000000030000001c000000090000000500000007",
			"8a4913c21b0fa5e9848c990f499c60d78e87a9e1",
		},
		{
			Key{Algorithm: HMACSHA256, Extended: true, Secret: "short"},
			"0205001801010101000000000000000300000028000000090000000500000007",
			"4bb36ae066d1a981875a72a55fc9949ff7fe33ae0a523f035a86158643c50945",
		},
		{
			Key{Algorithm: HMACSHA256, Extended: true, Secret: long(31)},
			"0205001801010101000000000000000300000028000000090000000500000007",
			"f78235d866cdfc0ca01fd3a792cd283697736822e534b771c3da9298937960bb",
		},
		{
			Key{Algorithm: HMACSHA384, Extended: true, Secret: "short"},
			"0205001801010101000000000000000300000038000000090000000500000007",
			"051bb3b6773aacf20869719ea8a6f1b7be16c5877f334b7a262f2c28516c2d1a1ab1c89944152563863e37aed870135f",
		},
		{
			Key{Algorithm: HMACSHA512, Extended: true, Secret: long(70)},
			"0205001801010101000000000000000300000048000000090000000500000007",
			"8420d7318ca4ceabcfba97c08022075e018b6ad340cc478c0512305ca3e93b2b9f829e20b27ca945de6e9bdc1e5a567bccd1e44ceaeaba7dcf069104cd04c061",
		},
		{
			Key{Algorithm: HMACSHA256, HashLong: true, Secret: long(40)},
			"020500180101010100000000000000020000092000000007",
			"f1f379e2bb5020864044523568e01f7f9bf3355b404b5e5bb1a3ded79cef565a",
		},
	} {
		c.key.ID = 9
		got := Encode(Header{Type: TypeAck, Router: 0x01010101}, nil, Seal{c.key, 5<<32 | 7, 0x0a000001})
		if fmt.Sprintf("%x", got) != c.signed+c.digest {
			t.Errorf("%v: got %x", c.key, got)
		}
	}
}

func TestSecretNeverPrints(t *testing.T) {
	key := Key{Secret: "hunter2"}
	encoded, err := json.Marshal(key)
	text := fmt.Sprintf("%v %+v %#v %s %q %x %s", key, key, key, key.Secret, key.Secret, key.Secret, encoded)
	if err != nil || strings.Contains(text, "hunter2") || strings.Contains(text, "68756e") {
		t.Errorf("%s, %v", text, err)
	}
}

// roundTrip checks that what decodes survives encoding and decoding again.
func roundTrip[T interface{ Append(b []byte) []byte }](t *testing.T, parse func([]byte) (T, error), data []byte) {
	t.Helper()
	first, err := parse(data)
	if err != nil {
		return
	}
	second, err := parse(first.Append(nil))
	if err != nil || !bytes.Equal(first.Append(nil), second.Append(nil)) {
		t.Errorf("%v came back as %v, %v", first, second, err)
	}
}

func FuzzPacket(f *testing.F) {
	keys := []Key{{}, {Algorithm: SimplePassword}, {Algorithm: KeyedMD5}, {Algorithm: HMACSHA256, Extended: true}}
	for i, body := range [][]byte{
		Hello{Neighbors: []RouterID{1}}.Append(nil), Description{Headers: []LSAHeader{someHeader}}.Append(nil),
		Request{someHeader.LSAKey}.Append(nil), NewUpdate(nil).Add(someLSAs[0], 1).Add(someLSAs[3], 2), Ack{someHeader}.Append(nil),
	} {
		f.Add(Encode(Header{Type: PacketType(i + 1)}, body, Seal{Key: keys[i%len(keys)]}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		packet, err := Parse(data)
		if err != nil {
			return
		}
		for _, key := range keys {
			_, _, _ = packet.Verify(key, 0), packet.Sequence(), packet.KeyID()
		}
		roundTrip(t, ParseHello, packet.Body)
		roundTrip(t, ParseDescription, packet.Body)
		roundTrip(t, ParseRequest, packet.Body)
		roundTrip(t, ParseAck, packet.Body)
		if update, err := ParseUpdate(packet.Body); err == nil && len(slices.Collect(update.All())) != update.Count() {
			t.Error("the count is wrong")
		}
	})
}

func FuzzLSA(f *testing.F) {
	for _, lsa := range someLSAs {
		f.Add(uint8(lsa.Key().Type), lsa.Body())
	}
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		_ = LSA(body).Validate()
		if len(body) < 60000 && errors.Is(NewLSA(LSAHeader{LSAKey: LSAKey{Type: LSAType(kind)}}, body).Validate(), ErrChecksum) {
			t.Error("our own checksum is wrong")
		}
		roundTrip(t, ParseRouterLSA, body)
		roundTrip(t, ParseNetworkLSA, body)
		roundTrip(t, ParseSummaryLSA, body)
		roundTrip(t, ParseExternalLSA, body)
		roundTrip(t, ParseGraceLSA, body)
	})
}
