// Package mono has a monotonic time that takes eight bytes and holds no pointer.
package mono

import (
	"math"
	"time"
)

// Time is the time since an origin that the user chooses, such as the start of the router.
type Time time.Duration

// Never is later than any other Time: the deadline of a stopped timer.
const Never Time = math.MaxInt64

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns how long after earlier t is.
func (t Time) Sub(earlier Time) time.Duration { return time.Duration(t - earlier) }
