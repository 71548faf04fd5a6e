package config

import "time"

const mebibyte = 1 << 20

// readFlooding reads [flooding]. Its defaults are in ospf.DefaultTuning.
func (c *Config) readFlooding(s *section) {
	t := &c.Tuning
	read(s, "min-ls-interval", &t.MinLSInterval, duration(time.Millisecond, time.Minute))
	read(s, "min-ls-arrival", &t.MinLSArrival, duration(0, time.Minute))

	// The limits of the database.
	read(s, "max-lsas", &t.MaxLSAs, number[int](100, 100_000_000))
	read(s, "max-externals", &t.MaxExternals, number[int](1, 100_000_000))
	read(s, "max-mebibytes", &t.MaxBytes, mebibytes)
	read(s, "overflow-interval", &t.OverflowInterval, duration(0, 24*time.Hour))
}

// mebibytes accepts a size below 2 GiB, and returns it in bytes.
func mebibytes(n *node) (int, error) {
	count, err := number[int](1, 2047)(n)
	return count * mebibyte, err
}
