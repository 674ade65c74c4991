package gcr

import (
	"math/bits"
	"time"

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
	readers, drainer line // an RWMutex's blocked readers, and its writer
	line             line
}

// tenancy is the part of a queue that starts afresh with each lock it is lent to.
type tenancy struct {
	// A passive goroutine is parked, or waking, or awake. Those last two include
	// the watcher, of which there is one, and any that are being admitted.
	passive, waking, awake int

	wokenOn     int   // the P that the latest wake-up went to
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
func (q *queue) lineFor(node int) *line {
	if q.nodes != nil {
		return &q.nodes.lines[node]
	}
	return &q.line
}

// wakeNext wakes the goroutine that has been parked longest, on the preferred node
// if there are several. It runs next on this P.
//
//go:norace
func (q *queue) wakeNext() wakeup {
	q.waking++
	q.wokenOn = spinpark.Proc()
	if q.nodes != nil {
		return q.nodes.wakeNext()
	}
	return q.line.wakeFirst()
}

// attend keeps (Attend): it wakes a parked goroutine if none is awake.
//
//go:norace
func (q *queue) attend() wakeup {
	if q.passive == 0 || q.waking+q.awake > 0 {
		return wakeup{}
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

// observe brings the count of acquisitions up to date and lets the governor act.
//
//go:norace
func (q *queue) observe(s state, now int64) {
	q.acquisitions += releasesSince(q.count, s)
	q.count = countOf(s)
	if q.config != nil && q.config.PassiveAt != 0 {
		q.nextReview.Store(now + int64(time.Second)) // fixed thresholds need no governor
		return
	}
	q.governor.Observe(now, q.acquisitions)
	if deadline := q.governor.Deadline(); deadline != q.nextReview.Load() {
		q.nextReview.Store(deadline)
	}
}

// startTurn begins a turn. Call observe first.
//
//go:norace
func (q *queue) startTurn(now int64) {
	length, most := policy.Turn(q.passive), policy.MostPerTurn
	if q.config != nil && q.config.TurnAcquisitions != 0 {
		length, most = time.Second, q.config.TurnAcquisitions
	}
	q.slow = q.slow || most < ticksPerLook
	q.turnStart, q.turnBase = now, q.acquisitions
	q.turnEnd.Store(now + int64(length))
	q.turnLimit.Store(q.count + uint64(most))
}

// endTurn measures the turn that is ending. Call observe first.
//
//go:norace
func (q *queue) endTurn(now int64) {
	acquisitions := q.acquisitions - q.turnBase
	q.slow = policy.Slow(time.Duration(now-q.turnStart), acquisitions)
	q.tally.turn(acquisitions)
	if policy.Reached(now, q.censusEnd) {
		q.tally.census(max(bits.OnesCount64(q.procs.Swap(0)), 1))
		q.censusEnd = now + int64(censusTime)
	}
}

// turnOver reports whether the current turn has run out. It needs no guard.
func (q *queue) turnOver(s state, now int64) bool {
	return policy.Reached(now, q.turnEnd.Load()) || releasesSince(q.turnLimit.Load(), s) <= countMask/2
}

// noteProc records that the caller's P is active. It needs no guard.
func (q *queue) noteProc() {
	if procs, bit := q.procs.Load(), uint64(1)<<(spinpark.Proc()%64); procs&bit == 0 {
		q.procs.Store(procs | bit)
	}
}

// overcrowded is called by the goroutine that ends a batch of collisions, and reports
// whether it should leave the active set. One that ended a recent batch too is no
// visitor.
//
//go:norace
func (q *queue) overcrowded(s state) bool {
	now, me := spinpark.Now(), spinpark.Self()
	q.observe(s, now)
	q.noteProc()
	elapsed, again := time.Duration(now-q.lastBatch), me == q.colliders[0] || me == q.colliders[1]
	q.lastBatch, q.colliders = now, [2]uint32{me, q.colliders[0]}
	return q.governor.Solo() && policy.Crowding(elapsed) && again
}
