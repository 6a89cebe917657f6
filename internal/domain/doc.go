// Package domain holds what Tickmark talks about: ticks, markets and trades, what makes each valid, and the
// rules by which ticks change a trade's life. It does no I/O and reads no clock.
package domain
