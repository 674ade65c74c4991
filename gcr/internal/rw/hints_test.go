//go:build !gcrcheck

package rw

import "testing"

func TestHintEndsWithTheLastShardedLockOfItsClass(t *testing.T) {
	locks := make([]Core, 2*len(hints)+1)
	first, second := &locks[0], &locks[len(locks)-1]
	if first.class() != second.class() {
		t.Fatal("want two locks of one class")
	}
	first.OpenShards()
	second.OpenShards()
	for written, want := range []hint{maybe, none} {
		lock := []*Core{first, second}[written]
		lock.Lock(LockSlow)
		lock.Unlock()
		for range 1000 {
			read(first)
		}
		if *lock.hint() != want {
			t.Errorf("after a write to %d of 2 locks the hint is %d, want %d", written+1, *lock.hint(), want)
		}
	}
}
