package gcr

import "github.com/gcrlock/gcrlock/internal/step"

// lockerSet is a Locker as an activeSet: the goroutines that have been let through
// to the inner lock and have not unlocked it. Arrivals add to ingress and holders
// to the state word's count, so the two sides write different cache lines.
type lockerSet Locker

func (l *lockerSet) word() *step.Uint64      { return &l.state }
func (l *lockerSet) progress(s state) uint64 { return countOf(s) }
func (l *lockerSet) peekQueue(state) *queue  { return &l.queue }

func (l *lockerSet) lockQueue() *queue {
	l.queue.guard.Lock()
	return &l.queue
}

// active returns the size of the active set. If s is out of date it errs high.
func (l *lockerSet) active(ingress uint64, s state) int {
	if l.config.SharedCounter {
		return int(ingress)
	}
	return int((ingress - countOf(s)) & countMask)
}

// thresholds returns how many active goroutines send an arrival passive, and how
// few let the watcher rejoin.
func (l *lockerSet) thresholds(s state) (passive, rejoin int) {
	switch {
	case l.config.PassiveAt != 0:
		return l.config.PassiveAt, l.config.RejoinAt
	case s&solo != 0:
		return 1, 0
	}
	passive = int(l.shared.Load())
	return passive, passive / 2
}

func (l *lockerSet) room(s state) room {
	active := l.active(l.ingress.Load(), s)
	switch passive, rejoin := l.thresholds(s); {
	case active == 0:
		return empty
	case active <= rejoin:
		return sparse
	case active < passive:
		return vacant
	}
	return full
}

func (l *lockerSet) enter(s, next state) bool {
	ingress := l.ingress.Load()
	passive, _ := l.thresholds(s)
	return l.active(ingress, s) < passive &&
		(next == s || l.state.CompareAndSwap(s, next)) &&
		l.ingress.CompareAndSwap(ingress, ingress+1)
}

// leave takes the holder out of the active set. It returns the word, with due set
// if that is so; it clears due itself (Carry), since entering need not write the word.
func (l *lockerSet) leave() state {
	if l.config.SharedCounter {
		l.ingress.Add(^uint64(0))
	}
	s := l.state.Add(oneRelease)
	if s&due != 0 {
		l.state.And(^due)
	}
	return s
}
