//go:build !gcrcheck

package lifetime

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/gcrlock/gcrlock/runtimehooks"
)

func TestOneAllocationHasOneLifeWhichEndsWithIt(t *testing.T) {
	locks, other := make([]uint64, 100_000), make([]uint64, 100_000)
	first, last := unsafe.Pointer(&locks[0]), unsafe.Pointer(&locks[len(locks)-1])
	life := Of(last)
	if canTell := runtimehooks.ObjectStart(last) == first; Of(last) != life || canTell != (Of(first) == life) {
		t.Error("one allocation has two lives")
	}
	otherLife := Of(unsafe.Pointer(&other[0]))
	runtime.GC()
	if life.Over() || otherLife == life {
		t.Error("a life ended early, or is shared with another allocation")
	}
	runtime.KeepAlive(locks)
	for start := time.Now(); !life.Over(); time.Sleep(time.Millisecond) {
		runtime.GC()
		if time.Since(start) > time.Minute {
			t.Fatal("the life never ended")
		}
	}
	if otherLife.Over() {
		t.Error("another allocation's life ended too")
	}
	runtime.KeepAlive(other)
}

func TestIsOn(t *testing.T) {
	for settings, want := range map[string]bool{"": false, "x=1": true, "a=1,x=2": true, "x=1,x=0": false, "xx=1,ax=1": false} {
		if isOn(settings, "x") != want {
			t.Errorf("%q: want %v", settings, want)
		}
	}
}
