//go:build !gcrcheck

package figures

import (
	"runtime"
	"testing"
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

func TestOneAllocationHasOneLife(t *testing.T) {
	race.Disable()
	defer race.Enable()
	locks, other := make([]uint64, 100_000), make([]uint64, 100_000)
	first, last := unsafe.Pointer(&locks[0]), unsafe.Pointer(&locks[len(locks)-1])
	life := lifeOf(last)
	runtime.GC()
	if canTell := runtimehooks.ObjectStart(last) == first; lifeOf(last) != life || canTell != (lifeOf(first) == life) {
		t.Error("one allocation has two lives")
	}
	if lifeOf(unsafe.Pointer(&other[0])) == life {
		t.Error("two allocations have one life")
	}
}

func TestIsOn(t *testing.T) {
	for settings, want := range map[string]bool{"": false, "x=1": true, "a=1,x=2": true, "x=1,x=0": false, "xx=1,ax=1": false} {
		if isOn(settings, "x") != want {
			t.Errorf("%q: want %v", settings, want)
		}
	}
}
