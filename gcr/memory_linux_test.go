//go:build !gcrcheck

package gcr

import (
	"runtime"
	"sync"
	"syscall"
	"testing"
	"unsafe"
)

func TestLocksInMemoryThatGoDidNotAllocate(t *testing.T) {
	page, err := syscall.Mmap(-1, 0, 4096, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	rw := (*RWMutex)(unsafe.Pointer(&page[64]))
	for _, l := range []testLock{(*Mutex)(unsafe.Pointer(&page[0])), rw} {
		name := freshName("mapped")
		l.SetName(name)
		unseen(rw.core().OpenCells)
		var wg sync.WaitGroup
		guarded(l, func() {
			wg.Go(func() { touch(l); touch(rw.RLocker()) })
			awaitParked(t, l, 1)
			runtime.GC()
		})
		wg.Wait()
		if l.Stats().Name != name || l.Stats().Passivations != 1 {
			t.Errorf("%T: %+v", l, l.Stats())
		}
	}
}
