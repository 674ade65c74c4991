//go:build !gcrcheck

package step

import "sync"

// Checked reports whether the checker is built in.
const Checked = false

// Point marks a step. Calls are guarded by Checked, which makes them free.
func Point() {}

// A Mutex guards a lock's bookkeeping.
type Mutex = sync.Mutex
