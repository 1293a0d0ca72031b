package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// Errors of Lock and LockPart.
var (
	ErrBusy    = errors.New("another sfmap is working")
	ErrNoLocks = errors.New("the file system has no locks")
)

// Lock takes the whole folder, and creates it if need be. The system releases the lock of a process that dies.
func (f Folder) Lock() (release func(), err error) {
	return f.lock("folder", (*flock.Flock).TryLock)
}

// LockPart takes one part of the work, such as a chain. Other processes may hold other parts, but not the whole.
func (f Folder) LockPart(part string) (release func(), err error) {
	releaseFolder, err := f.lock("folder", (*flock.Flock).TryRLock)
	if err != nil {
		return nil, err
	}
	releasePart, err := f.lock(part, (*flock.Flock).TryLock)
	if err != nil {
		releaseFolder()
		return nil, err
	}
	return func() { releasePart(); releaseFolder() }, nil
}

// awaitPart waits for a lock that its holder needs only for a while. Where there are no locks, it goes on without.
func (f Folder) awaitPart(ctx context.Context, name string) (release func(), err error) {
	release, err = f.lock(name, func(l *flock.Flock) (bool, error) { return l.TryLockContext(ctx, 100*time.Millisecond) })
	if errors.Is(err, ErrNoLocks) {
		return func() {}, nil
	} else if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return release, nil
}

func (f Folder) lock(name string, try func(*flock.Flock) (bool, error)) (func(), error) {
	out := filepath.Dir(string(f))
	err := os.MkdirAll(f.Path("locks"), 0o777)
	// NFS grants an exclusive lock only on a file that is open for writing.
	l := flock.New(f.Path("locks/"+name), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	held := false
	if err == nil {
		held, err = try(l)
	}
	switch {
	case host.LacksLocks(err):
		return nil, fmt.Errorf("%s: %w", out, ErrNoLocks)
	case host.IsFullDisk(err):
		return nil, err
	case err != nil:
		return nil, message.Inputf("%s cannot serve as the output folder (%w): choose another with --out", out, err)
	case !held:
		return nil, fmt.Errorf("%w in %s: wait for it to end, or choose another --out", ErrBusy, out)
	}
	return func() { _ = l.Unlock() }, nil
}
