package gcr

// This file keeps a queue's turns and measurements, and asks package policy what follows
// from them.

import (
	"math/bits"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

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
