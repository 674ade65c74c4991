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
