package lifetime

import "sync/atomic"

// What is kept for a lock outlives the lock by a collection or two. The collector takes that for
// live memory, and lets the heap grow in proportion before it runs again. A program that does little
// but name short-lived locks would then make more of them in each cycle than in the last, without end.
//
// So for each kept lock that has died, the next one that is kept also allocates some garbage. The
// collector then runs while what was kept is still a small part of the heap. A program whose named
// locks stay alive pays nothing.
var owed atomic.Int64

// garbagePerLock is about ten times what is kept for a lock, which is enough up to GOGC=400.
const garbagePerLock = 8 << 10

// sink makes the garbage escape to the heap.
var sink atomic.Pointer[[garbagePerLock]byte]

// Died notes that what was kept for a lock has been dropped. The race detector must be disabled.
func Died() { owed.Add(1) }

func makeGarbage() {
	if owed.Load() > 0 {
		owed.Add(-1)
		sink.Store(new([garbagePerLock]byte))
	}
}
