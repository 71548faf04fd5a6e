package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"ospfte/kernel"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
)

// Session is the PCEP session settings that [pcc] and [pce] have in common.
type Session struct {
	Keepalive time.Duration
	DeadTimer time.Duration
	Terms     pcep.Terms // the limits on the timers that a peer proposes
	TLS       *TLS       // nil if TLS is off
}

// TLS is a [pcc.tls] or [pce.tls] section. It holds the contents of the PEM files, not their names.
type TLS struct {
	Certificate string
	Authorities string // the CAs that sign the certificates of peers
	Key         wire.Secret
}

const (
	// The OPEN object has 8 bits for each timer, and the DeadTimer must exceed the Keepalive.
	maxDeadTimer = 255 * time.Second
	maxKeepalive = maxDeadTimer - time.Second
	// keepalivesPerDeadTimer is the ratio that RFC 5440 section 7.3 recommends.
	keepalivesPerDeadTimer = 4
)

func defaultSession() Session {
	return Session{Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second}
}

// pcepEndpoint accepts an address, with PCEP's port unless it has another.
var pcepEndpoint = endpoint(pcep.Port)

func readSession(s *section, session *Session) {
	read(s, "keepalive", &session.Keepalive, wholeSeconds(time.Second, maxKeepalive))

	session.DeadTimer = min(keepalivesPerDeadTimer*session.Keepalive, maxDeadTimer)
	read(s, "dead-timer", &session.DeadTimer, wholeSeconds(time.Second, maxDeadTimer))
	if session.DeadTimer <= session.Keepalive {
		s.report("dead-timer", fmt.Sprintf(
			"is %v; make it longer than keepalive, which is %v", session.DeadTimer, session.Keepalive))
	}

	// The limits must leave a peer a DeadTimer that is longer than its Keepalive.
	read(s, "min-peer-keepalive", &session.Terms.MinKeepalive, wholeSeconds(time.Second, maxKeepalive))
	shortestDeadTimer := max(session.Terms.MinKeepalive, time.Second) + time.Second
	read(s, "max-peer-dead-timer", &session.Terms.MaxDeadTimer, wholeSeconds(shortestDeadTimer, maxDeadTimer))

	s.readSection("tls", func(s *section) {
		session.TLS = readTLS(s)
	})
}

func readTLS(s *section) *TLS {
	problemsBefore := len(s.problems)
	s.require("certificate", `"/etc/ospfte/certificate.pem"`)
	s.require("key", `"/etc/ospfte/key.pem"`)
	s.require("ca", `"/etc/ospfte/ca.pem"`)

	t := &TLS{}
	read(s, "certificate", &t.Certificate, fileContents[string](s.directory))
	read(s, "key", &t.Key, fileContents[wire.Secret](s.directory))
	read(s, "ca", &t.Authorities, fileContents[string](s.directory))
	if len(s.problems) > problemsBefore {
		return t // a file is missing, so the check below would only report that again
	}

	if _, err := t.Config(); err != nil {
		s.report("certificate", fmt.Sprintf(
			"%v; name PEM files of a certificate, its key, and the authorities of peers", err))
	}
	return t
}

// Config returns a TLS configuration with mutual authentication, as RFC 8253 section 3.4 requires.
// It returns nil if t is nil.
func (t *TLS) Config() (*tls.Config, error) {
	if t == nil {
		return nil, nil
	}

	certificate, err := tls.X509KeyPair([]byte(t.Certificate), []byte(t.Key))
	if err != nil {
		return nil, err
	}
	authorities := x509.NewCertPool()
	hasAuthority := authorities.AppendCertsFromPEM([]byte(t.Authorities))
	if !hasAuthority {
		return nil, errors.New("ca holds no certificate")
	}

	return &tls.Config{
		Certificates: []tls.Certificate{certificate},
		RootCAs:      authorities,
		ClientCAs:    authorities,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		MinVersion:   tls.VersionTLS12,
	}, nil
}

// readMD5Secret reads the secret for TCP-MD5.
func readMD5Secret(s *section, field *wire.Secret) {
	readSecret(s, "md5-secret", field, kernel.MaxSegmentKeyLen)
}
