package parallel

import (
	"sync"
	"time"
)

// A Clock shares out wall time among tasks that run side by side, so that their shares add up to it.
type Clock struct {
	mu      sync.Mutex
	claimed time.Time
}

// NewClock starts a clock.
func NewClock() *Clock { return &Clock{claimed: time.Now()} }

// Claim returns the seconds since the last claim.
func (c *Clock) Claim() float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.claimed
	c.claimed = time.Now()
	return c.claimed.Sub(before).Seconds()
}
