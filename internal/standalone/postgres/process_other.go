//go:build !linux

package postgres

import "syscall"

// folderMode lets the account that runs Postgres for root pass through to the data folder, which is private.
const folderMode = 0o711

// reachable returns the data folder's own path: without /proc, the account must be able to reach it.
func reachable(path string) string { return path }

// stopWithParent does nothing here. The next start ends a server that has outlived its parent.
func stopWithParent(*syscall.SysProcAttr) {}
