//go:build !linux

package store

import "syscall"

// limitRetransmission does nothing here, so a link that dies while data is on its way is left to WithSilenceLimit.
func limitRetransmission(string, string, syscall.RawConn) error { return nil }
