//go:build !gcrcheck

package rw

import (
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

func (c *Core) rLock()   { c.RLock(RLockSlow) }
func (c *Core) rUnlock() { c.RUnlock(RUnlockSlow) }
func (c *Core) read()    { c.rLock(); c.rUnlock() }
func (c *Core) write()   { c.Lock(LockSlow); c.Unlock() }

// newOpen returns a lock that uses cells, and gives the test the only P.
func newOpen(t *testing.T) *Core {
	if !runtimehooks.Linked {
		t.Skip("this build may not know which P it is on")
	}
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
	c := new(Core)
	c.clearColumn()
	c.OpenCells()
	return c
}

// clearColumn removes what earlier tests have left.
func (c *Core) clearColumn() {
	for index := range cells {
		cells[index][c.column()] = cell{}
	}
}

// readOn is as if the P with the given row had made n reads.
func (c *Core) readOn(index uint64, n uint16) {
	rowsUsed.Store(max(rowsUsed.Load(), index+1))
	cells[index][c.column()].reads.Set(n)
}

// golang/go#17973
func TestOverlappingReadersOpenTheCells(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	c := new(Core)
	var opened atomic.Bool
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for start := time.Now(); !opened.Load() && time.Since(start) < 2*time.Minute; {
				c.read()
				if c.UsesCells() {
					opened.Store(true)
				}
			}
		})
	}
	wg.Wait()
	if !opened.Load() {
		t.Error("the cells never opened")
	}
}

func TestLoneReaderLeavesTheLockZeroEvenIfItNests(t *testing.T) {
	c := newOpen(t)
	*c = Core{} // a new lock, at the address of one that was dropped while open
	for range 100_000 {
		c.rLock()
		c.read()
		c.rUnlock()
	}
	if c.State.Load() != 0 || c.usesCells {
		t.Errorf("the lock is %+v", c)
	}
}

// A writer misses the fast path, and yet does not wait, if the reader that it met leaves at once.
func TestLoneWriterLeavesTheLockZeroEvenWhereAnOldLockWasContended(t *testing.T) {
	race.Disable()
	defer race.Enable()
	c, cancelled := new(Core), make(chan struct{})
	close(cancelled)
	c.Lock(LockSlow)
	c.WaitWrite(cancelled)
	c.Unlock()
	*c = Core{}
	for range 1000 {
		LockSlow(c)
		c.Unlock()
	}
	if !reflect.ValueOf(c).Elem().IsZero() {
		t.Errorf("the lock is %+v", c)
	}
}

func TestReaderInACellLeavesTheWordAlone(t *testing.T) {
	c := newOpen(t)
	before := c.State.Load()
	c.rLock()
	if c.State.Load() != before || c.countInCells() != 1 {
		t.Errorf("the word went from %#x to %#x, and the cells count %d", before, c.State.Load(), c.countInCells())
	}
	c.rUnlock()
	if cells[0][c.column()].word.Load() != 0 {
		t.Error("an idle lock keeps a cell")
	}
}

func TestCellsStayOpenAcrossWritesWhileReadsPayForThem(t *testing.T) {
	c := newOpen(t)
	for range 1000 {
		c.readOn(0, 50)
		c.readOn(1, 50)
		c.write()
		if !c.UsesCells() {
			t.Fatal("the cells closed at one write for 100 reads on two Ps")
		}
	}
	for writes := 0; c.UsesCells(); writes++ {
		if writes > 100 {
			t.Fatal("the cells stayed open at one write for each read")
		}
		c.readOn(0, 1)
		c.write()
	}
	if c.usesCells || c.State.Load() != 0 {
		t.Errorf("after closing the lock is %+v", c)
	}
}

func TestCellsCloseWhenOnlyOnePReads(t *testing.T) {
	c := newOpen(t)
	for reads := 0; c.UsesCells(); reads++ {
		if reads > 2_000_000 {
			t.Fatal("the cells never closed")
		}
		c.read()
	}
}

func TestReadLockMayBeReleasedOnAnotherP(t *testing.T) {
	c := newOpen(t)
	c.readOn(3, 0)
	cells[3][c.column()].put(c.tag())
	c.rUnlock()
	if c.countInCells() != 0 || c.State.Load() != open {
		t.Errorf("the word is %#x, and the cells count %d", c.State.Load(), c.countInCells())
	}
}

func TestReadLocksOverflowFromAFullCellToTheWord(t *testing.T) {
	c := newOpen(t)
	for range mostInCell {
		cells[0][c.column()].put(c.tag())
	}
	c.rLock()
	if c.countInCells() != mostInCell || readers(c.State.Load()) != 1 {
		t.Fatalf("the word is %#x, and the cells count %d", c.State.Load(), c.countInCells())
	}
	for range mostInCell {
		c.rUnlock()
	}
	if c.TryWrite() {
		t.Fatal("a writer got in beside a reader")
	}
	c.rUnlock()
	if !c.TryWrite() {
		t.Error("a read lock was left over")
	}
}

func TestNewLockInheritsNoReaderFromItsAddress(t *testing.T) {
	c := newOpen(t)
	c.rLock()
	*c = Core{}
	c.OpenCells()
	c.read()
	if !c.TryWrite() {
		t.Error("the new lock has a reader")
	}
}

func TestLocksThatShareAColumnKeepTheirOwnCounts(t *testing.T) {
	newOpen(t)
	locks := make([]Core, 1<<16)
	a := &locks[0]
	b := &locks[1]
	for i := 2; b.column() != a.column(); i++ {
		b = &locks[i]
	}
	a.clearColumn()
	a.OpenCells()
	b.OpenCells()
	a.rLock()
	b.read()
	if !b.TryWrite() || a.TryWrite() {
		t.Fatal("one lock saw the other's reader")
	}
	a.rUnlock()
	if !a.TryWrite() {
		t.Errorf("the first lock is at %#x", a.State.Load())
	}
}

// A goroutine that was preempted may write the hint late.
func TestWrongHintLosesNoReadLock(t *testing.T) {
	c := newOpen(t)
	c.rLock()
	c.usesCells = false
	c.rUnlock()
	c.read()
	if !c.usesCells || !c.TryWrite() || c.countInCells() != 0 {
		t.Errorf("the lock is %+v, and the cells count %d", c, c.countInCells())
	}
	stale := &Core{usesCells: true}
	*stale.hint() = 1
	stale.read()
	if stale.usesCells || stale.State.Load() != 0 {
		t.Errorf("the closed lock is %+v", stale)
	}
}

func TestLockThatClosesLeavesTheHintToAnotherThatIsOpen(t *testing.T) {
	newOpen(t)
	locks := make([]Core, len(hints)+1)
	a, b := &locks[0], &locks[len(hints)]
	*a.hint() = closed
	a.clearColumn()
	a.OpenCells()
	b.OpenCells()
	a.rLock()
	for b.UsesCells() {
		b.write()
	}
	a.rUnlock()
	if a.hint() != b.hint() || *a.hint() != 1 || a.countInCells() != 0 || a.State.Load() != open {
		t.Errorf("the hint is %d, the word is %#x, and the cells count %d", *a.hint(), a.State.Load(), a.countInCells())
	}
}

// Go does not promise to clear the padding in which usesCells lies.
func TestNewLockWithAnOldHintInheritsNoReader(t *testing.T) {
	c := newOpen(t)
	c.rLock()
	c.State.Raw = 0
	c.Lock(LockSlow)
	c.Downgrade()
	c.rUnlock()
	if c.State.Load() != 0 {
		t.Errorf("the word is %#x", c.State.Load())
	}
}

func TestSwitchedOffLockTakesNoNoteOfOverlaps(t *testing.T) {
	c := newOpen(t)
	*c, *c.hint() = Core{}, closed
	figures.SwitchAll(false)
	defer figures.SwitchAll(true)
	c.rLock()
	for range overlapsToOpen {
		c.read()
	}
	c.RLock(func(*Core, base.State) { t.Error("a read took the slow path") })
	SwitchedOn()
	noted := false
	c.RLock(func(*Core, base.State) { noted = true })
	if !noted {
		t.Error("the lock takes no note after it has been switched on")
	}
}

func TestCellsAllocateNothing(t *testing.T) {
	locks, next := make([]Core, 2001), 0
	if n := testing.AllocsPerRun(len(locks)-1, func() {
		locks[next].OpenCells()
		locks[next].read()
		locks[next].write()
		next++
	}); n != 0 && !race.Enabled {
		t.Errorf("%v allocations for each lock", n)
	}
}
