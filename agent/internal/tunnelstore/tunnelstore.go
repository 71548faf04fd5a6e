// Package tunnelstore keeps the list of tunnels that start at this router: those of
// the configuration file, and those added through the API, which it stores in the
// state directory. Setting them up is the job of the head end, package tunnel.
package tunnelstore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/state"
	"ospfte/agent/tunnel"
)

// HeadEnd is the part of a tunnel.Head that takes the list of tunnels.
type HeadEnd interface {
	Names() []string
	Set(tunnel.Tunnel, time.Time)
	Delete(name string, now time.Time)
}

// WithHeadEnd runs a function in the goroutine that owns the head end, and waits for it.
type WithHeadEnd func(call func(HeadEnd)) error

// HeadEndOf gives access to a signaller's head end.
func HeadEndOf(s *signaller.Signaller) WithHeadEnd {
	return func(call func(HeadEnd)) error {
		return s.Do(func(state *signaller.State) { call(state.Head) })
	}
}

// List is the tunnels at one moment. It never changes.
type List struct {
	Config *config.Config
	Added  map[string]api.TunnelSettings // through the API, by name
}

// Store belongs to one goroutine.
type Store struct {
	directory   *state.Directory
	withHeadEnd WithHeadEnd
	log         zerolog.Logger

	list List
	// loadErr says why the stored tunnels are unknown. Then they must not be overwritten.
	loadErr error
}

// Open reads the stored tunnels from a directory, which may be nil.
// The head end gets them with Configure, which must be called first.
func Open(directory *state.Directory, withHeadEnd WithHeadEnd, log zerolog.Logger) *Store {
	s := &Store{directory: directory, withHeadEnd: withHeadEnd, log: log}
	if directory == nil {
		s.loadErr = errors.New("there is no usable state-dir")
		return s
	}
	s.list.Added, s.loadErr = directory.Tunnels()
	if s.loadErr != nil {
		log.Warn().Err(s.loadErr).Msg("starting without the tunnels that were added")
	}
	return s
}

// List returns the tunnels as they are now.
func (s *Store) List() List { return s.list }

// Configure gives the head end all tunnels. A configured tunnel overrides an API
// tunnel of the same name.
func (s *Store) Configure(file *config.Config) {
	s.list.Config = file
	wanted := make(map[string]tunnel.Tunnel)
	for name, settings := range s.list.Added {
		added, err := file.ParseTunnel(name, settings)
		if err != nil {
			s.log.Warn().Str("tunnel", name).Err(err).
				Msg("an added tunnel does not suit the configuration; modify or delete it")
			continue
		}
		wanted[name] = added
	}
	for _, configured := range file.Tunnels {
		wanted[configured.Name] = configured.Tunnel
	}

	_ = s.withHeadEnd(func(head HeadEnd) {
		for _, name := range head.Names() {
			if _, kept := wanted[name]; !kept {
				head.Delete(name, time.Now())
			}
		}
		for _, name := range slices.Sorted(maps.Keys(wanted)) {
			head.Set(wanted[name], time.Now())
		}
	})
}

// Add adds a tunnel. Like Modify and Delete, it changes nothing unless the change has been stored.
func (s *Store) Add(name string, settings api.TunnelSettings) error {
	if err := s.checkNotConfigured(name); err != nil {
		return err
	}
	if s.list.Added[name] != nil {
		return apierror.BadRequest(fmt.Errorf("there is a tunnel %q already; modify it, or choose another name", name))
	}
	return s.set(name, overlay(nil, settings))
}

// Modify changes some settings of a tunnel that was added. An empty value removes a setting.
func (s *Store) Modify(name string, changes api.TunnelSettings) error {
	if err := s.checkAdded(name); err != nil {
		return err
	}
	return s.set(name, overlay(s.list.Added[name], changes))
}

// Delete removes a tunnel that was added.
func (s *Store) Delete(name string) error {
	if err := s.checkAdded(name); err != nil {
		return err
	}
	added := maps.Clone(s.list.Added)
	delete(added, name)
	if err := s.save(added); err != nil {
		return err
	}
	return s.withHeadEnd(func(head HeadEnd) { head.Delete(name, time.Now()) })
}

func (s *Store) set(name string, settings api.TunnelSettings) error {
	parsed, err := s.list.Config.ParseTunnel(name, settings)
	if err != nil {
		return apierror.BadRequest(err)
	}
	added := make(map[string]api.TunnelSettings)
	maps.Copy(added, s.list.Added)
	added[name] = settings
	if len(added)+len(s.list.Config.Tunnels) > config.MaxTunnels {
		return apierror.BadRequest(fmt.Errorf("a router starts at most %d tunnels", config.MaxTunnels))
	}
	if err := s.save(added); err != nil {
		return err
	}
	return s.withHeadEnd(func(head HeadEnd) { head.Set(parsed, time.Now()) })
}

// save replaces the map and does not change it, since a List may still be in use.
func (s *Store) save(added map[string]api.TunnelSettings) error {
	err := s.loadErr
	if err == nil {
		err = s.directory.SaveTunnels(added)
	}
	if err != nil {
		return fmt.Errorf("the change cannot be stored, and so is not made: %w", err)
	}
	s.list.Added = added
	return nil
}

func (s *Store) checkNotConfigured(name string) error {
	named := func(t config.Tunnel) bool { return t.Name == name }
	if slices.ContainsFunc(s.list.Config.Tunnels, named) {
		return apierror.BadRequest(
			fmt.Errorf("the tunnel %q is in the configuration file; change it there, and reload", name))
	}
	return nil
}

func (s *Store) checkAdded(name string) error {
	if err := s.checkNotConfigured(name); err != nil {
		return err
	}
	if s.list.Added[name] == nil {
		return apierror.NotFound("no tunnel %q was added; see: ospfte show tunnels", name)
	}
	return nil
}

// overlay returns old with some keys replaced, and without those whose value is empty.
func overlay(old, changes api.TunnelSettings) api.TunnelSettings {
	merged := make(api.TunnelSettings)
	maps.Copy(merged, old)
	maps.Copy(merged, changes)
	maps.DeleteFunc(merged, func(_ string, values []string) bool {
		return len(values) == 0 || slices.Contains(values, "")
	})
	return merged
}
