package sim

import "iter"

// A coroutine runs the bodies of threads, one after another. A search makes millions of short runs. If each
// had new goroutines, half of its time would go into growing their stacks.
type coroutine struct {
	body    func() // nil once it has returned
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
	stop    func()
}

// idle holds the coroutines whose bodies have returned.
var idle []*coroutine

// coroutineFor returns a coroutine that begins body when it is resumed.
func coroutineFor(body func()) *coroutine {
	if last := len(idle) - 1; last >= 0 {
		c := idle[last]
		idle, c.body = idle[:last], body
		return c
	}
	c := &coroutine{body: body}
	c.resume, c.stop = iter.Pull(func(suspend func(struct{}) bool) {
		c.suspend = suspend
		for goOn := true; goOn; {
			c.body()
			c.body = nil
			goOn = suspend(struct{}{})
		}
	})
	return c
}

// release keeps c for another run if its body has returned. Otherwise the run has failed, and c is unwound.
func (c *coroutine) release() {
	if c.body == nil {
		idle = append(idle, c)
		return
	}
	defer func() { _ = recover() }() // abandoned, or a consequence of it
	c.stop()
}
