package step

import (
	"slices"
	"testing"
	"time"
)

func TestGapsGrowButStayAPartOfTheWait(t *testing.T) {
	var last time.Duration
	for spun := time.Duration(0); spun < 100*time.Microsecond; spun += last {
		gap := Gap(spun)
		if gap <= 0 || gap < last || gap > max(spun/2, 50*time.Nanosecond) || gap > time.Microsecond {
			t.Fatalf("after %v the gap went from %v to %v", spun, last, gap)
		}
		last = gap
	}
	if last == Gap(0) {
		t.Error("the gaps never grew")
	}
}

func TestSpinForGuardOutlastsAShortHoldButNotALongOne(t *testing.T) {
	for hold, want := range map[int]bool{0: true, 30: true, 1000: false} { // in hints
		hints := 0
		var triedAt []int
		got := SpinForGuard(func() bool {
			triedAt = append(triedAt, hints)
			return hints >= hold
		}, func() { hints++ })
		if got != want || len(triedAt) > 8 || len(slices.Compact(slices.Clone(triedAt))) != len(triedAt) {
			t.Errorf("behind a hold of %d hints it returned %v, after tries at %v", hold, got, triedAt)
		}
	}
}
