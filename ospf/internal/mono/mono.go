// Package mono has a point in time that takes eight bytes and holds no pointer.
package mono

import (
	"math"
	"time"
)

// Time counts from an origin that its user chose.
type Time time.Duration

// Never is later than any other Time: the deadline of a stopped timer.
const Never Time = math.MaxInt64

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns how long after earlier t is.
func (t Time) Sub(earlier Time) time.Duration { return time.Duration(t - earlier) }
