//go:build !gcrcheck

// This test is outside package gcr, because a site is the first caller that is outside it.
package gcr_test

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/gcrlock/gcrlock/gcr"
)

// here returns the line that calls it. Its argument makes room for another call on that line.
func here(error) string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprint(file, ":", line)
}

func TestSiteIsTheFirstCallThatWaited(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for name, wait := range map[string]func(*gcr.RWMutex) (site string, unlock func()){
		"Lock":         func(rw *gcr.RWMutex) (string, func()) { rw.Lock(); return here(nil), rw.Unlock },
		"RLocker":      func(rw *gcr.RWMutex) (string, func()) { rw.RLocker().Lock(); return here(nil), rw.RUnlock },
		"LockContext":  func(rw *gcr.RWMutex) (string, func()) { return here(rw.LockContext(ctx)), rw.Unlock },
		"RLockContext": func(rw *gcr.RWMutex) (string, func()) { return here(rw.RLockContext(ctx)), rw.RUnlock },
	} {
		rw, want := new(gcr.RWMutex), ""
		var wg sync.WaitGroup
		rw.Lock()
		for waiting, call := range []func(){
			func() { site, unlock := wait(rw); want = site; unlock() },
			func() { rw.Lock(); defer rw.Unlock() },
		} {
			wg.Go(call)
			for s := rw.Stats(); s.Waiting+s.ReadWaiting == waiting; s = rw.Stats() {
				runtime.Gosched()
			}
		}
		rw.Unlock()
		wg.Wait()
		if rw.Stats().Site != want {
			t.Errorf("%s: the site is %s, want %s", name, rw.Stats().Site, want)
		}
	}
}

type embedder struct {
	_ int
	gcr.Mutex
}

//go:noinline
func hide(l sync.Locker) sync.Locker { return l }

//go:noinline
func hideFunc(f func()) func() { return f }

func TestSiteLeavesOutTheCompilersWrappers(t *testing.T) {
	for name, lock := range map[string]func(*embedder) (site string){
		"a direct call":               func(e *embedder) string { e.Lock(); return here(nil) },
		"an interface":                func(e *embedder) string { hide(&e.Mutex).Lock(); return here(nil) },
		"a promoted method":           func(e *embedder) string { hide(e).Lock(); return here(nil) },
		"a method value":              func(e *embedder) string { hideFunc(e.Lock)(); return here(nil) },
		"an interface's method value": func(e *embedder) string { hideFunc(hide(e).Lock)(); return here(nil) },
	} {
		for range 2 { // the second time, every address has been seen
			e, want := new(embedder), ""
			var wg sync.WaitGroup
			e.Lock()
			wg.Go(func() { want = lock(e); e.Unlock() })
			for e.Stats().Waiting == 0 {
				runtime.Gosched()
			}
			e.Unlock()
			wg.Wait()
			if e.Stats().Site != want {
				t.Errorf("%s: the site is %s, want %s", name, e.Stats().Site, want)
			}
		}
	}
}

func TestSiteOfAWaitOnACond(t *testing.T) {
	var m gcr.Mutex
	var wg sync.WaitGroup
	cond, want := sync.NewCond(&m), ""
	m.Lock()
	wg.Go(func() { defer m.Unlock(); cond.Wait(); want = here(nil) })
	for !m.TryLock() { // so that this goroutine is not the first to wait
		runtime.Gosched()
	}
	cond.Signal()
	for m.Stats().Waiting == 0 {
		runtime.Gosched()
	}
	m.Unlock()
	wg.Wait()
	if m.Stats().Site != want {
		t.Errorf("the site is %s, want %s", m.Stats().Site, want)
	}
}
