package gcr

import (
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A queue is everything about a contended lock that does not fit in its state
// word: the passive goroutines, the current turn and the measurements. Unless a
// method says otherwise, the caller holds guard.
type queue struct {
	guard step.Mutex
	owner uintptr // address of the lock's state word

	// Read without the guard, as hints.
	turnEnd    step.Int64  // when the current turn is over
	turnLimit  step.Uint64 // the count at which it is over, if that comes first
	nextReview step.Int64  // when the governor next has work
	recallProc step.Int64  // the P whose goroutine should park
	procs      step.Uint64 // one bit for each P seen active in this census

	// Fixed when a Locker is made, and zero for other locks.
	config *tuning.Config
	nodes  *nodeLines // replaces line on a machine with several nodes

	tenancy
	readers, drainer line.Line // an RWMutex's blocked readers, and its writer
	line             line.Line
}

// tenancy is the part of a queue that starts afresh with each lock it is lent to.
type tenancy struct {
	// A passive goroutine is parked, or waking, or awake. Those last two include
	// the watcher, of which there is one, and any that are being admitted.
	passive, waking, awake int

	wokenOn     int   // the P that the latest wake-up went to
	wakingSince int64 // when waking was last zero
	frontParkAt int64 // when a goroutine last joined a line at the front
	watchers    int   // awake to watch
	watchEnd    int64 // when the watcher's term is over
	admitting   bool  // the next goroutine to wake has a turn
	recalling   bool  // see recalled
	starving    bool  // see reserved
	slow        bool  // see eager
	jumpCredit  int   // see goPassive

	governor     policy.Governor
	count        uint64 // the word's count when acquisitions was last updated
	acquisitions uint64
	turnStart    int64
	turnBase     uint64    // acquisitions at turnStart
	censusEnd    int64     // when procs is next counted
	colliders    [2]uint32 // who ended the last two batches
	lastBatch    int64     // when heat last wrapped

	guests int  // an RWMutex's goroutines in readers or drainer, or just woken
	kept   bool // Stats or SetName was called, so the table may not take it back
	name   string
	tally  tally
}

// reset gives an idle queue to the lock whose word holds s.
//
//go:norace
func (q *queue) reset(word *step.Uint64, s state) {
	q.owner = addressOf(word)
	q.tenancy = tenancy{count: countOf(s)}
	q.nextReview.Store(0)
	q.procs.Store(0)
}

// idle reports whether the table may take q back.
//
//go:norace
func (q *queue) idle() bool { return q.passive == 0 && q.guests == 0 && !q.kept }

//go:norace
func (q *queue) parked() int { return q.passive - q.waking - q.awake }

// publish brings the word's flags into line with q, and returns the word.
//
//go:norace
func (q *queue) publish(word *step.Uint64) state {
	if q.passive == 0 {
		q.starving, q.slow = false, false
	}
	flags := bitIf(crowded, q.passive > 0) |
		bitIf(unattended, q.passive > 0 && q.waking+q.awake == 0) |
		bitIf(reserved, q.starving) |
		bitIf(recalled, q.recalling) |
		bitIf(eager, q.slow) |
		bitIf(solo, q.governor.Solo())
	for {
		s := word.Load()
		if next := s&^published | flags; next == s || word.CompareAndSwap(s, next) {
			return next
		}
	}
}

func bitIf(bit state, set bool) state {
	if set {
		return bit
	}
	return 0
}

// lineFor returns the line for goroutines on the given node.
//
//go:norace
func (q *queue) lineFor(node int) *line.Line {
	if q.nodes != nil {
		return &q.nodes.lines[node]
	}
	return &q.line
}

// wakeNext wakes the goroutine that has been parked longest, on the preferred node
// if there are several. It runs next on this P.
//
//go:norace
func (q *queue) wakeNext() line.Wakeup {
	if q.waking++; q.waking == 1 {
		q.wakingSince = spinpark.Now()
	}
	q.wokenOn = spinpark.Proc()
	if q.nodes != nil {
		return q.nodes.wakeNext()
	}
	return q.line.WakeFirst()
}

// attend keeps (Attend): it wakes a parked goroutine if none is awake.
//
//go:norace
func (q *queue) attend() line.Wakeup {
	if q.passive == 0 || q.waking+q.awake > 0 {
		return line.Wakeup{}
	}
	return q.wakeNext()
}

// recall asks the next goroutine that calls Lock on the given P to go passive.
//
//go:norace
func (q *queue) recall(proc int) {
	q.recalling = true
	q.recallProc.Store(int64(proc))
}
