package config

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

const sample = `router-id = "10.255.0.1"

[[interface]]
name = "eth0"
area = "0.0.0.1"
network = "point-to-point"
hello-interval = "1s"
bandwidth = "10Gbit"
[[interface.key]]
id = 1
algorithm = "hmac-sha-256"
secret = "hunter2"

[[area]]
id = "0.0.0.1"
type = "nssa"

[[qos-class]]
name = "voice"
dscp = 46
bandwidth = "500Mbit"

[[pcc.pce]]
address = "10.255.0.9"

[pce]
listen = "10.255.0.1:4189"
allow = ["10.255.0.0/24"]
`

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	config, err := Parse("test.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestSample(t *testing.T) {
	c := mustParse(t, sample)
	i := c.Interfaces[0]
	if c.RouterID != 0x0aff0001 || i.Network != ospf.PointToPoint || i.DeadInterval != 4*time.Second || i.Resources.Maximum != 10*te.Gbit || !i.TE ||
		i.Keys[0].Key != (wire.Key{ID: 1, Algorithm: wire.HMACSHA256, Secret: "hunter2"}) ||
		len(c.Areas) != 1 || c.Areas[0].Type != ospf.NSSA || c.Classes[0] != (Class{"voice", te.Class{DSCP: 46, Bandwidth: 500 * te.Mbit}}) ||
		c.PCC.PCEs[0].Address != netip.MustParseAddrPort("10.255.0.9:4189") || c.Socket != DefaultSocket {
		t.Errorf("got %+v", c)
	}
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestWaysOfWritingGiveTheSameResult(t *testing.T) {
	want := mustParse(t, sample)
	forms := []string{
		"\ufeff" + sample, strings.ReplaceAll(sample, "\n", "\r\n"),
		inUTF16("\ufeff"+sample, binary.LittleEndian), inUTF16("\ufeff"+sample, binary.BigEndian), inUTF16(sample, binary.LittleEndian),
	}
	for _, change := range [][2]string{
		{`area = "0.0.0.1"`, `area = 1`}, {`area = "0.0.0.1"`, `area = "1"`}, {"10Gbit", "10G"}, {"10Gbit", "10Gbps"}, {"10Gbit", "10 Gbit/s"},
		{"46", `"EF"`}, {"46", `"46"`}, {"46", "0x2e"}, {`"1s"`, "1"}, {`"1s"`, `"1000 ms"`}, {"point-to-point", "Point-To-Point"}, {"nssa", "NSSA"},
		{`["10.255.0.0/24"]`, `"10.255.0.0/24"`}, {":4189", ""}, {"[[area]]", "[area]"},
		{"[[pcc.pce]]\naddress = \"10.255.0.9\"", "[pcc]\npce = [{address = '10.255.0.9'}]"},
	} {
		forms = append(forms, strings.Replace(sample, change[0], change[1], 1))
	}
	for _, form := range forms {
		if got := mustParse(t, form); form == sample || !reflect.DeepEqual(got, want) {
			t.Errorf("%q\ngives %+v", form, got)
		}
	}
}

func TestErrorsNameLineKeyAndRemedy(t *testing.T) {
	for _, c := range []struct{ old, fresh, want string }{
		{"hello-interval", "helo-interval", `:7: interface.helo-interval: unknown key; did you mean "hello-interval"?`},
		{"hello-interval", "hello_interval", `:7: interface.hello_interval: unknown key; did you mean "hello-interval"?`},
		{"hello-interval", "hello", `:7: interface.hello: unknown key; did you mean "hello-interval"?`},
		{"[[qos-class]]", "[[qos-classes]]", `:18: qos-classes: unknown key; did you mean "qos-class"?`},
		{"type =", "zzzzzz =", `:16: area.zzzzzz: unknown key; remove it, or use one of: id, type,`},
		{"type =", "router-id =", `:16: area.router-id: belongs at the top of the file`},
		{`"1s"`, "1s", `:7: hello-interval: `},
		{`"1s"`, `"1500ms"`, `:7: interface.hello-interval: 1.5s cannot be sent`},
		{`"1s"`, "\"5s\"\ndead-interval = 5", `:8: interface.dead-interval: is 5s; make it longer than hello-interval`},
		{`"10Gbit"`, `"10GB"`, `:8: interface.bandwidth: "10GB" might mean bytes or bits`},
		{`"10Gbit"`, `1000`, `:8: interface.bandwidth: 1000 has no unit; write it like "1000Mbit"`},
		{`"point-to-point"`, `"p2p"`, `:6: interface.network: "p2p" is not a choice; use one of: broadcast,`},
		{`name = "eth0"`, ``, `:3: interface.name: is missing; add a line like name = "eth0"`},
		{`name = "eth0"`, `name = ["eth0"]`, `:4: interface.name: takes a single value`},
		{"46", "64", `:20: qos-class.dscp: "64" is not allowed; write a whole number from 1 to 63, or a name`},
		{`["10.255.0.0/24"]`, "[\n'10.0.0.0/8',\n'10.255.0.1/24']", `:30: pce.allow: "10.255.0.1/24" has host bits set; write "10.255.0.0/24"`},
		{`["10.255.0.0/24"]`, "[]", `:28: pce.allow: lets no client in`},
		{`id = "0.0.0.1"`, `id = 0`, `:16: area.type: the backbone is always a normal area`},
		{`"10.255.0.1"`, `"::1"`, `:1: router-id: "::1" is not a usable IPv4 address`},
		{`"10Gbit"`, "'10Gbit'\nloss = 0.5", `:9: interface.loss: "0.5" is not allowed; write a percentage`},
		{`"10Gbit"`, "'10Gbit'\nadmin-groups = 'gold'", `:9: interface.admin-groups: "gold" is not allowed; write a whole number from 0 to 31, or a name`},
		{"[pce]", "[te]\ntrigger = 'classes'\n[pce]", `:26: te.boundaries: the classes trigger needs them`},
		{"[pce]", "[[pce]]", `:26: pce: is a single section`},
		{"id = 1\n", "id = 1\nid = 2\n", `:11: id: `},
		{`"hunter2"`, `hunter2`, `:12: secret: this is not valid TOML`},
		{`"hmac-sha-256"` + "\nsecret = \"", `"md5"` + "\nsecret = \"0123456789", `:12: interface.key.secret: this algorithm takes 16 bytes`},
		{"name = ", "name\u00a0= ", `:4: name: this line has a no-break or invisible space`},
		{sample, "# nothing", `:1: interface: the file is empty`},
		{"voice", "v\xe9", `:19: this line is not UTF-8`},
	} {
		_, err := Parse("test.toml", []byte(strings.Replace(sample, c.old, c.fresh, 1)))
		if err == nil || !strings.Contains(err.Error(), "test.toml"+c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v\nwant %s", c.fresh, err, c.want)
		}
	}
}

func TestAllProblemsComeAtOnceInOrder(t *testing.T) {
	_, err := Parse("f", []byte("bogus = 1\n[[interface]]\nname = 'a'\ncost = 0\n[log]\nlevel = 'loud'\n"))
	if found := new(Error); !errors.As(err, &found) || len(found.Problems) != 3 || found.Problems[1].Line != 4 {
		t.Errorf("got %v", err)
	}
}

func TestFiles(t *testing.T) {
	directory := t.TempDir()
	write := func(name, contents string) string {
		if err := os.WriteFile(filepath.Join(directory, name), []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(directory, name)
	}
	write("key", "hunter2\r\n")
	got, err := Load(write("a.toml", strings.Replace(sample, `secret = "hunter2"`, `secret-file = "key"`, 1)))
	if err != nil || !reflect.DeepEqual(got, mustParse(t, sample)) {
		t.Errorf("with a secret file: %v", err)
	}
	if _, err := Load("/dev/zero"); err == nil || !strings.Contains(err.Error(), "larger than the limit") {
		t.Errorf("an endless file: %v", err)
	}
}

func TestPrefixLists(t *testing.T) {
	filter := mustParse(t, `[kernel]
import = ["deny 10.1.0.0/16", "deny 10.2.0.0/16 le 20", "deny 10.3.0.0/16 ge 25", "permit 10.0.0.0/8 ge 16 le 28", "192.0.2.1"]`).Kernel.Import
	for prefix, want := range map[string]bool{
		"10.1.0.0/16": false, "10.1.1.0/24": true, "10.2.16.0/20": false, "10.2.1.0/24": true, "10.3.0.0/24": true, "10.3.0.0/25": false,
		"10.0.0.0/8": false, "10.4.0.0/29": false, "192.0.2.1/32": true, "11.0.0.0/16": false,
	} {
		if p := inet.PrefixFromStd(netip.MustParsePrefix(prefix)); filter.Permits(p) != want || !route.Filter(nil).Permits(p) {
			t.Errorf("%s: want %v", prefix, want)
		}
	}
}

func readDoc(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("../../..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestManualHasEveryKey(t *testing.T) {
	r := &reader{asked: make(map[string]bool)}
	readConfig(&section{reader: r, node: r.parseTOML([]byte(`log = {}
spf = {}
web = {}
flooding = {}
congestion = {}
restart = {}
area = {range = {}, external-range = {}}
interface = {key = {}, reservation = {}}
te = {}
qos = {}
segment-routing = {prefix = {}}
tunnel = {}
rsvp = {class-type = {}, protect = {}}
virtual-link = {key = {}}
redistribute = {rule = {match = {}, set = {}}}
default-route = {rule = {match = {}, set = {}}}
summary-address = {}
qos-class = {}
kernel = {import = {match = {}, set = {}}}
pcc = {pce = {}, tls = {}}
pce = {client = {}, tls = {}}`))})
	manual := readDoc(t, "docs/configuration.md")
	for key := range r.asked {
		name := key[strings.LastIndex(key, ".")+1:]
		if _, dotted, isRule := strings.Cut(key, ".match."); isRule {
			name = "match." + dotted
		}
		if _, dotted, isRule := strings.Cut(key, ".set."); isRule {
			name = "set." + dotted
		}
		if !strings.Contains(manual, "`"+name+"`") && !strings.Contains(manual, name+"]") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	}
	if len(r.asked) < 80 {
		t.Errorf("only %d keys were found", len(r.asked))
	}
}

func TestExamplesAreValid(t *testing.T) {
	examples := []string{regexp.MustCompile(`(?m)^# ([a-z-]+ = |\[)`).ReplaceAllString(readDoc(t, "systemd/ospfte.toml"), "$1")}
	pages, _ := filepath.Glob("../../../docs/*.md")
	for _, page := range append(pages, "../../../README.md") {
		for _, block := range regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(readDoc(t, strings.TrimPrefix(page, "../../../")), -1) {
			examples = append(examples, block[1])
		}
	}
	for _, example := range examples {
		if _, err := Parse("example", []byte(example)); err != nil {
			t.Errorf("%v\n%s", err, example)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("a.b = [{c = [1, {d = 2}]}]\n[[area.range]]\nprefix = 1979-05-27T07:32:00Z\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := new(reader).decode(data); strings.Contains(string(text), "secret-file") {
			return // that would open whatever the fuzzer names
		}
		config, err := Parse("fuzz", data)
		if found := new(Error); (config == nil) == (err == nil) || errors.As(err, &found) && found.Problems[0].Line < 1 {
			t.Errorf("got %v, %v", config, err)
		}
	})
}
