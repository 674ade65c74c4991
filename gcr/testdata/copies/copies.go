// Package copies makes the mistake that go vet must report.
package copies

import "github.com/gcrlock/gcrlock/gcr"

func copyMutex(gcr.Mutex)     {}
func copyRWMutex(gcr.RWMutex) {}
func copyLocker(gcr.Locker)   {}

func copyCond(gcr.Cond) {}
