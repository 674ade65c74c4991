package engine

import (
	"math"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// mostTries bounds a spin, whatever the advice is.
const mostTries = 64

// spin tries for the lock until it has entered or w should park. It reports whether w entered.
//
//go:norace
func (w *waiter) spin() (entered bool) {
	var spinner spinpark.Spinner
	var plan advice.Spin
	for try := range mostTries {
		s := w.lock.Load()
		if !step.Advice("stand back", w.standsBack(s, &spinner)) {
			entered = w.Try(w.lock, s)
		}
		if entered || s&base.Reserved != 0 {
			break
		}
		if step.Advice("stalled", w.lock.Room(s) == Stalled) {
			w.noteStall()
			break
		}
		if try == 0 {
			w.drawSample()
			plan = w.lock.Meter().SpinOf(w.ownsItsP, w.wasQueued)
		}
		if s&base.Losing == 0 && step.Advice("losing", w.asksForRoom(&spinner)) {
			w.lock.CompareAndSwap(s, s|base.Losing)
		}
		goOn := pause(&spinner, plan)
		if !step.Advice("spin", goOn) {
			break
		}
	}
	w.sample.Spun(&spinner)
	w.spun = uint8(min(spinner.Spent()/spinUnit, math.MaxUint8))
	if !entered && w.wasQueued && figures.FollowsHolds() {
		w.record.NoteHolder(w.lock, w.spinBegan(spinpark.Now()))
	}
	return entered
}

const spinUnit = 64 * time.Nanosecond

// spinBegan returns when w's latest spin began, given when it ended.
func (w *waiter) spinBegan(ended int64) int64 { return ended - int64(w.spun)*int64(spinUnit) }

// asksForRoom reports whether w is a visitor that should ask the others to stand back.
//
//go:norace
func (w *waiter) asksForRoom(spinner *spinpark.Spinner) bool {
	return !w.ownsItsP && !w.wasAtGate && spinner.Spent() >= advice.AskAfter && w.lock.Meter().AsksForRoom()
}

// standsBack reports whether w should skip a try, for the sake of a visitor that has asked for room.
//
//go:norace
func (w *waiter) standsBack(s base.State, spinner *spinpark.Spinner) bool {
	return s&base.Losing != 0 && w.record == nil && spinner.Spent() < advice.StandBackFor
}

// noteStall starts the first waiter's patience afresh, once. See Stalled for the reason.
//
//go:norace
func (w *waiter) noteStall() {
	if w.wasQueued && !w.sawStall() {
		w.Since = spinpark.Now()
	}
}

// sawStall reports whether w, as the first waiter, has found the holder waiting for others.
//
//go:norace
func (w *waiter) sawStall() bool { return w.Since != w.passiveSince }

// pause passes the time between two tries for the lock. It returns false if the caller should park instead.
func pause(spinner *spinpark.Spinner, plan advice.Spin) bool {
	if plan.KeepsP && spinner.Spent() < plan.For {
		spinner.Delay(step.Gap(spinner.Spent()))
		return true
	}
	var unwatched uint64 // on arm64, a wait on the lock's own word could oversleep so short a budget
	return spinner.Wait(&unwatched, 1, plan.For)
}
