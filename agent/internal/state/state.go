// Package state reads and writes the files of the state directory: identity.json,
// running.json, tunnels.json, labels.json, adjacency-sids.json and database.
//
// Each file has a format version. What a release has written must open in every
// later one, so a change of format needs a new version and a migration.
package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"ospfte/ospf/wire"
)

const (
	identityFile    = "identity.json"
	identityVersion = 1
)

// Identity is the file identity.json.
type Identity struct {
	Version  int        `json:"version"`
	RouterID netip.Addr `json:"router_id,omitzero"` // if the agent chose it
	// CryptoSequence is above every authentication sequence number sent so far.
	CryptoSequence wire.CryptoSequence `json:"crypto_sequence,omitempty"`
}

// Directory is a state directory that this process has to itself.
type Directory struct {
	lock *os.File // the directory itself, open and locked
}

// Open creates and locks a directory.
func Open(path string) (*Directory, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	lock, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another agent uses %s: %w", path, err), lock.Close())
	}
	return &Directory{lock: lock}, nil
}

// Close releases the directory.
func (d *Directory) Close() error { return d.lock.Close() }

// ErrNewerFormat means that a later version wrote a file.
var ErrNewerFormat = errors.New("written by a later version")

// Identity returns the zero Identity if none is stored.
func (d *Directory) Identity() (Identity, error) {
	return readJSON[Identity](d, identityFile, identityVersion)
}

// SaveIdentity replaces the stored Identity.
func (d *Directory) SaveIdentity(identity Identity) error {
	identity.Version = identityVersion
	return writeJSON(d, identityFile, identity)
}

func (d *Directory) path(name string) string { return filepath.Join(d.lock.Name(), name) }

// readJSON reads a file of at most the given version. It returns the zero value if
// the file is absent, and with any error.
func readJSON[T any](d *Directory, name string, version int) (T, error) {
	var value, zero T
	data, err := os.ReadFile(d.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return zero, nil
	}
	if err == nil {
		err = decodeJSON(data, version, &value)
	}
	if err != nil {
		return zero, fmt.Errorf("reading %s: %w", d.path(name), err)
	}
	return value, nil
}

// decodeJSON looks at the version first, since a later format may not fit the value.
func decodeJSON[T any](data []byte, version int, value *T) error {
	var stored struct{ Version int }
	if err := json.Unmarshal(data, &stored); err == nil && stored.Version > version {
		return ErrNewerFormat
	}
	return json.Unmarshal(data, value)
}

func writeJSON[T any](d *Directory, name string, value T) error {
	return d.replace(name, func(file *os.File) error { return json.NewEncoder(file).Encode(value) })
}

// remove deletes a file, if there is one.
func (d *Directory) remove(name string) error {
	if err := os.Remove(d.path(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// replace writes a file so that a crash leaves the old one or the new one.
func (d *Directory) replace(name string, write func(*os.File) error) error {
	path := d.path(name)
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return d.lock.Sync() // makes the rename durable
}
