// Package dirlock locks a folder with flock(2). The kernel lets go when the last process that holds the lock ends,
// however it ends, so a lock is never stale.
package dirlock

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// ErrHeld is returned for a folder that is already locked.
var ErrHeld = errors.New("in use by another process")

// Acquire locks a folder without waiting. The lock lasts until the returned file is closed here and in every child
// process that was handed it.
func Acquire(dir string) (*os.File, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err = syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
		return folder, nil
	}
	folder.Close()
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = ErrHeld
	}
	return nil, fmt.Errorf("lock %s: %w", dir, err)
}
