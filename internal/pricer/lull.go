package pricer

import (
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// Late ticks come in runs: a feed catches up after an outage, or a file of closes is imported. Each tick may revise the
// same expiry or fixings again, and only the last answer is worth an event. So the events that they cause wait until
// the late ticks pause. Valuations and the end of day do not wait, as they do not read the ledger.

// DefaultLull is the pause that ends a run of late ticks.
const DefaultLull = 200 * time.Millisecond

const (
	// A run that starts again within so many lulls had not ended, and its next pause must be so many times longer.
	relapse, wariness = 50, 10
	// No event waits for longer than this many lulls, which is a minute by default.
	maxLulls = 300
)

// lull is an underlying's events that wait.
type lull struct {
	held         []*position
	heard        bool      // a late tick has reached one of them in this turn
	first, last  time.Time // the ends of such turns
	lastReleased time.Time
}

func (l *lull) hold(pos *position, tardy bool) {
	if !pos.waiting {
		pos.waiting, l.held = true, append(l.held, pos)
	}
	l.heard = l.heard || tardy
}

// turnEnded starts the pause. The time that a commit takes is no sign that the ticks have stopped.
func (l *lull) turnEnded(now time.Time) {
	if l.heard && l.first.IsZero() {
		l.first = now
	}
	if l.heard {
		l.last, l.heard = now, false
	}
}

// ends returns when the held events are due, unless more late ticks come.
func (l *lull) ends(pause time.Duration) time.Time {
	latest := l.first.Add(maxLulls * pause)
	if l.first.Sub(l.lastReleased) < relapse*pause {
		pause *= wariness
	}
	if quiet := l.last.Add(pause); quiet.Before(latest) {
		return quiet
	}
	return latest
}

// release queues the held positions to be recorded, if their time has come.
func (u *underlying) release(now time.Time, pause time.Duration) {
	l := &u.lull
	if len(l.held) == 0 || l.first.IsZero() || now.Before(l.ends(pause)) {
		return
	}
	for _, pos := range l.held {
		pos.waiting, pos.released = false, true
		u.enqueue(pos, domain.Revision{})
	}
	*l = lull{lastReleased: now}
}
