package mishap

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

// ErrNoDisk is returned where a file system cannot be mounted.
var ErrNoDisk = errors.New("a disk that can be filled needs Linux, and root")

// roomy is the size of a disk that is not full. It takes only as much memory as it holds.
const roomy = "size=8g"

// Disk is a file system of its own, in memory, which can be made full at any moment.
type Disk struct{ Dir string }

// MountDisk mounts a disk on a folder, which it makes if need be.
func MountDisk(dir string) (*Disk, error) {
	if err := os.MkdirAll(dir, 0o711); err != nil {
		return nil, err
	}
	if err := run("mount", "-t", "tmpfs", "-o", "mode=711,"+roomy, "tickmark", dir); err != nil {
		return nil, fmt.Errorf("%w (%w)", ErrNoDisk, err)
	}
	return &Disk{dir}, nil
}

// Fill shrinks the disk to what it holds, so that every write which needs room fails with ENOSPC.
func (d *Disk) Fill() (err error) {
	const attempts = 100 // it cannot shrink below what was written meanwhile
	for range attempts {
		var stat syscall.Statfs_t
		if err := syscall.Statfs(d.Dir, &stat); err != nil {
			return err
		}
		if err = run("mount", "-o", fmt.Sprintf("remount,nr_blocks=%d", max(stat.Blocks-stat.Bfree, 1)), d.Dir); err == nil {
			break
		}
	}
	return err
}

// Free gives the disk room again.
func (d *Disk) Free() error { return run("mount", "-o", "remount,"+roomy, d.Dir) }

// Unmount discards the disk and all that it holds.
func (d *Disk) Unmount() error { return run("umount", "--lazy", d.Dir) }

func run(program string, args ...string) error {
	if output, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, output)
	}
	return nil
}
