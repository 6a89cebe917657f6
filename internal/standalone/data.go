package standalone

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/tickmark/tickmark/internal/standalone/dirlock"
)

// demoMark is the file that tells a demo's folder from one with real data.
const demoMark = "DEMO"

// openData makes the data folder if need be, and locks it against a second `up`.
func openData(dir string, demo bool) (_ string, lock *os.File, err error) {
	if dir == "" {
		if dir, err = defaultData(); err != nil {
			return "", nil, err
		}
	}
	if demo {
		dir = filepath.Join(dir, "demo")
	}
	if dir, err = filepath.Abs(dir); err == nil {
		err = os.MkdirAll(dir, dataMode())
	}
	if err == nil {
		lock, err = dirlock.Acquire(dir)
	}
	if errors.Is(err, dirlock.ErrHeld) {
		return "", nil, fmt.Errorf("another `tickmark up` is already running on %s; stop it, or choose another folder with --data", dir)
	}
	if err != nil {
		return "", nil, fmt.Errorf("%w; choose a folder that you can write with --data", err)
	}
	if err := keepApart(dir, demo); err != nil {
		lock.Close()
		return "", nil, err
	}
	return dir, lock, nil
}

// dataMode is private, but for root on macOS, where the account that runs Postgres has to pass through.
func dataMode() os.FileMode {
	if os.Geteuid() == 0 && runtime.GOOS != "linux" {
		return 0o711
	}
	return 0o700
}

func defaultData() (string, error) {
	if base := os.Getenv("XDG_DATA_HOME"); base != "" {
		return filepath.Join(base, "tickmark"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%w; name a folder with --data", err)
	}
	return filepath.Join(home, ".local", "share", "tickmark"), nil
}

// keepApart sees to it that simulated ticks never mix with real ones, whatever folders are named.
func keepApart(dir string, demo bool) error {
	exists := func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	switch marked := exists(demoMark); {
	case marked == demo:
		return nil
	case marked:
		return fmt.Errorf("%s holds the demo's simulated data; choose another folder with --data", dir)
	case exists("postgres") || exists("nats"):
		return fmt.Errorf("%s holds real data, which the demo will not touch; choose another folder with --data", dir)
	}
	return os.WriteFile(filepath.Join(dir, demoMark), []byte("Simulated data. Delete this folder to start the demo afresh.\n"), 0o600)
}
