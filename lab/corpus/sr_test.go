package corpus

import (
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// The values are those that tshark reads.
func TestSegmentRoutingCapturesDecode(t *testing.T) {
	want := map[string][]string{
		"ospf-sr.pcapng": {
			"router information, SRGB 10000-10004",
			"range of 1 from 192.168.0.0/32, SID index 4",
		},
		"ospf-sr2.pcapng": {
			"router information, SRGB 10000-10004",
			"prefix 192.168.0.0/32 intra-area, SID index 0",
		},
		"ospf-sr-ri-sid.pcap": {
			"router information, SRGB 100-199 and 1000-1099, SRLB 4321-8562 and 24680-28921, algorithm 0",
		},
	}
	for _, file := range Files(t, "ospf") {
		if !strings.HasPrefix(file.Name, "ospf-sr") {
			continue
		}
		if got := describeFirstUpdate(t, file); !slices.Equal(got, want[file.Name]) {
			t.Errorf("%s:\ngot  %q\nwant %q", file.Name, got, want[file.Name])
		}
		delete(want, file.Name)
	}
	if len(want) > 0 {
		t.Errorf("the corpus lacks the captures of %q", want)
	}
}

// describeFirstUpdate describes the opaque LSAs in the first frame of a capture.
func describeFirstUpdate(t *testing.T, file File) []string {
	t.Helper()
	source, link := openCapture(t, file)
	frame, _, err := source.ReadPacketData()
	if err != nil {
		t.Fatal(err)
	}
	packet, err := wire.Parse(gopacket.NewPacket(frame, link, gopacket.Lazy).Layer(layers.LayerTypeIPv4).LayerPayload())
	if err != nil {
		t.Fatal(err)
	}
	update, err := wire.ParseUpdate(packet.Body)
	if err != nil {
		t.Fatal(err)
	}

	var descriptions []string
	for lsa := range update.All() {
		if key := lsa.Key(); key.Type.Opaque() {
			kind, _ := wire.SplitOpaqueID(key.ID)
			words, _ := sr.Describe(kind, lsa.Body())
			descriptions = append(descriptions, words)
		}
	}
	return descriptions
}
