//go:build !gc || purego || !(amd64 || arm64)

package figures

import "runtime"

// CallSite returns the caller's Site. The race detector must be disabled.
func CallSite() Site {
	var stack [12]uintptr
	for skip := 2; ; skip += len(stack) {
		for _, pc := range stack[:runtime.Callers(skip, stack[:])] {
			if Site(pc).inUsersCode() { // at the latest, runtime.goexit counts as such
				return Site(pc)
			}
		}
	}
}

// captureQuickly is no quicker than capture in this build.
func (s *Stack) captureQuickly() { runtime.Callers(3, s[:]) }
