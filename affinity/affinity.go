package affinity

// CurrentNode returns the id of the node that the caller is running on. Unless the
// caller is pinned, the answer may be out of date at once.
func CurrentNode() int { return currentNode() }

// Pin locks the calling goroutine to its thread, and confines the thread to those
// CPUs of node that it was allowed before its outermost Pin. If Pin fails, nothing
// has changed.
//
// unpin restores the thread's previous CPUs and releases it. The same goroutine must
// call it, and nested pins must be undone innermost first; otherwise it returns an
// error and changes nothing. Once it has succeeded, further calls do nothing. If the
// kernel refuses the old CPUs, or unpin is never called, the thread stays with the
// goroutine and ends with it, so that no other goroutine inherits the pin.
func Pin(node int) (unpin func() error, err error) { return pin(node) }
