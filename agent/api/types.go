// Package api is version 1 of the control API: JSON over HTTP on a Unix socket.
// It has the types of the answers, and a Client.
//
// Bandwidths are in bit/s and durations in seconds. Fields may be added.
package api

import (
	"net/netip"
)

// Seconds is a duration.
type Seconds float64

// BitRate is a bandwidth in bit/s.
type BitRate uint64

// PCEPSession is an element of GET /v1/pcep.
type PCEPSession struct {
	Role        string         `json:"role"` // ours: "pcc" or "pce"
	Peer        netip.AddrPort `json:"peer"`
	State       string         `json:"state"`
	InState     Seconds        `json:"in_state_s"`
	Keepalive   Seconds        `json:"keepalive_s"`
	DeadTimer   Seconds        `json:"dead_timer_s"`
	Objectives  []string       `json:"objectives"` // that the PCE offers
	Requests    uint64         `json:"requests"`
	Paths       uint64         `json:"paths"`
	NoPaths     uint64         `json:"no_paths"`
	Errors      uint64         `json:"errors"`
	LastError   string         `json:"last_error,omitempty"`
	Cancelled   uint64         `json:"cancelled"`
	LastRequest string         `json:"last_request,omitempty"` // in words
	Overloaded  bool           `json:"overloaded"`
	Discovered  bool           `json:"discovered"`
	Security    string         `json:"security,omitempty"` // "tls", "md5" or "tls+md5"
}

// Cleared is the answer to POST /v1/clear-neighbor.
type Cleared struct {
	Neighbors int `json:"neighbors"`
}

// Outcome is the answer to POST /v1/reload, /v1/restart, /v1/drain and /v1/undrain.
type Outcome struct {
	Message string `json:"message"`
}

// Error is the body of every answer that is not 200.
type Error struct {
	Code    ErrorCode `json:"code"`
	Message string    `json:"error"`

	// With NoPath: the constraints without which there would be a path, and its bandwidth.
	Failed []string `json:"failed,omitempty"`
	Widest BitRate  `json:"widest_bps,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// ErrorCode tells kinds of Error apart.
type ErrorCode string

// The codes, with HTTP status 400, 404, 404, 422 and 503.
const (
	BadRequest  ErrorCode = "bad-request"
	NotFound    ErrorCode = "not-found"
	NoPath      ErrorCode = "no-path"
	BadConfig   ErrorCode = "bad-config"
	Unavailable ErrorCode = "unavailable"
)
