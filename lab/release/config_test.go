package release

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// copyConfigs copies a release's configurations to a new directory, and adds the TLS files that
// they name. It returns the directory and the names of the configurations.
func copyConfigs(t *testing.T, r release) (string, []string) {
	t.Helper()
	directory := t.TempDir()
	check(t, os.CopyFS(directory, os.DirFS(r.path("configs"))))

	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	for name, block := range map[string]*pem.Block{
		"certificate.pem": {Type: "CERTIFICATE", Bytes: certificate},
		"key.pem":         {Type: "PRIVATE KEY", Bytes: key},
	} {
		check(t, os.WriteFile(filepath.Join(directory, name), pem.EncodeToMemory(block), 0o600))
	}

	paths, err := filepath.Glob(filepath.Join(directory, "*.toml"))
	check(t, err)
	var names []string
	for _, path := range paths {
		names = append(names, filepath.Base(path))
	}
	return directory, names
}

// correctedDefaults has each default that was wrong in a release: today's setting, and the release's.
var correctedDefaults = map[string]string{
	// The old priority put our rules before those that "ip rule add" had made, and packets went past them.
	"kernel.Options.RulePriority = 32765": "kernel.Options.RulePriority = 32700",
}

// withUncorrectedDefaults adds the release's setting for each corrected one, so that its record still matches.
func withUncorrectedDefaults(settings []string) []string {
	for today, released := range correctedDefaults {
		if slices.Contains(settings, today) && !*recording {
			settings = append(settings, released)
		}
	}
	return settings
}

func TestConfigsGiveTheSameSettings(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		directory, names := copyConfigs(t, r)
		for _, name := range names {
			output, err := exec.Command(netlab.Binary(), "check", filepath.Join(directory, name)).CombinedOutput()
			if err != nil {
				t.Errorf("ospfte check: %v: %s", err, output)
			}
		}

		ask := func(name string) ([]string, error) {
			found, err := loadSettings(filepath.Join(directory, name))
			return withUncorrectedDefaults(found.released), err
		}
		if *recording {
			writeRecord(t, r.path("settings.txt"), names, ask)
		}
		wantRecord(t, r.path("settings.txt"), ask)
	})
}

var (
	sectionLine = regexp.MustCompile(`^\[+([\w.-]+)\]+`)
	keyLine     = regexp.MustCompile(`^([\w-]+) = `)
)

// settings.txt cannot name the switches of internal types. So every-key.toml gives no key its
// default, and without any one of its lines the file must be refused or give other settings.
func TestEveryKeyHasAnEffect(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		directory, _ := copyConfigs(t, r)
		path := filepath.Join(directory, "every-key.toml")
		whole, err := loadSettings(path)
		check(t, err)

		lines := strings.Split(readFile(t, path), "\n")
		for i, line := range lines {
			if !keyLine.MatchString(line) {
				continue
			}
			others := slices.Concat(lines[:i], lines[i+1:])
			check(t, os.WriteFile(path, []byte(strings.Join(others, "\n")), 0o600))
			if partial, err := loadSettings(path); err == nil && slices.Equal(partial.all, whole.all) {
				t.Errorf("line %d has no effect: %s", i+1, line)
			}
		}
	})
}

// The released binary answers an unknown key with the list of that section's keys.
func TestConfigsUseEveryReleasedKey(t *testing.T) {
	t.Parallel()
	const unknownKey = "zzzzzzzzzzzzzzzzzzzzzzzz"
	keyList := regexp.MustCompile(`: ([\w.-]*)` + unknownKey + `: unknown key; remove it, or use one of: (.*)`)
	directory, names := copyConfigs(t, pinnedRelease(t))
	known := make(map[string]bool)
	used := make(map[string]bool)

	for _, name := range names {
		path := filepath.Join(directory, name)
		probe := unknownKey + " = 1\n"
		prefix := ""
		for line := range strings.Lines(readFile(t, path)) {
			probe += line
			if key := keyLine.FindStringSubmatch(line); key != nil {
				used[prefix+key[1]] = true
			}
			section := sectionLine.FindStringSubmatch(line)
			if section == nil {
				continue
			}
			// One probe of each kind of section keeps within the number of problems that are shown.
			if !used[section[1]] {
				probe += unknownKey + " = 1\n"
			}
			used[section[1]] = true
			prefix = section[1] + "."
		}

		check(t, os.WriteFile(path, []byte(probe), 0o600))
		output, _ := exec.Command(releasedBinary(), "check", path).CombinedOutput() // it fails, as intended
		for _, match := range keyList.FindAllStringSubmatch(string(output), -1) {
			for key := range strings.SplitSeq(match[2], ", ") {
				known[match[1]+key] = true
			}
		}
	}

	// The keys of [admin-groups] are the operator's own names.
	maps.DeleteFunc(used, func(key string, _ bool) bool { return strings.HasPrefix(key, "admin-groups.") })
	if !maps.Equal(known, used) {
		knownKeys := slices.Sorted(maps.Keys(known))
		usedKeys := slices.Sorted(maps.Keys(used))
		t.Errorf("unused: %v\nnot listed by the release: %v", without(knownKeys, usedKeys), without(usedKeys, knownKeys))
	}
}
