package regions

import (
	"slices"
	"sync"
)

// KeptOpen is the number of regions that a Cache holds, which is as many as can meet at a corner.
const KeptOpen = 4

// A Cache opens regions as they are asked for, and keeps the few that were used last. It is safe for concurrent use.
type Cache[T any] struct {
	open    func(region int) (T, error)
	mutex   sync.Mutex
	entries []cached[T] // the latest last
}

type cached[T any] struct {
	region int
	get    func() (T, error)
}

// NewCache returns a cache of what open returns.
func NewCache[T any](open func(region int) (T, error)) *Cache[T] { return &Cache[T]{open: open} }

// Get returns a region, which stays usable after the cache has let go of it.
func (c *Cache[T]) Get(region int) (T, error) {
	c.mutex.Lock()
	entry := cached[T]{region, sync.OnceValues(func() (T, error) { return c.open(region) })}
	if i := slices.IndexFunc(c.entries, func(e cached[T]) bool { return e.region == region }); i >= 0 {
		entry = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	} else if len(c.entries) == KeptOpen {
		c.entries = slices.Delete(c.entries, 0, 1)
	}
	c.entries = append(c.entries, entry)
	c.mutex.Unlock()
	return entry.get()
}
