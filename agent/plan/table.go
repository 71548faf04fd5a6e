package plan

import (
	"sync"
	"time"

	"ospfte/qosroute"
	"ospfte/te"
)

// TableConfig is the settings of the precomputed QoS routing table (RFC 2676 section 2.3.1), in
// which paths are looked up. Class routes ignore these settings: they are forwarded hop by hop,
// so routers with different settings could form a loop.
type TableConfig struct {
	MaxHops int            // 0 for no limit
	Period  time.Duration  // the least time between precomputations; 0 follows every change
	Levels  []te.Bandwidth // the bandwidths of the quantised table, in rising order
}

// DefaultTable returns the default settings. The levels are 1, 2 and 5 times each power of ten,
// from 1 Mbit/s to 500 Gbit/s.
func DefaultTable() TableConfig {
	var config TableConfig
	for decade := te.Mbit; decade < te.Tbit; decade *= 10 {
		config.Levels = append(config.Levels, decade, 2*decade, 5*decade)
	}
	return config
}

// Precomputed is an Area with its QoS tables.
type Precomputed struct {
	Area
	Table *qosroute.Table
	// Quantised returns the table for the bandwidths in TableConfig.Levels. The first call
	// computes it.
	Quantised func() *qosroute.Quantised
}

// Precompute computes the QoS tables of an area.
func (c TableConfig) Precompute(area Area) Precomputed {
	limits := qosroute.Limits{MaxHops: c.MaxHops}
	quantise := func() *qosroute.Quantised { return qosroute.Quantise(area.TED, area.Self, c.Levels, limits) }
	return Precomputed{
		Area:      area,
		Table:     qosroute.Precompute(area.TED, area.Self, limits),
		Quantised: sync.OnceValue(quantise),
	}
}
