//go:build !gc || purego

package spinpark

// exactProc says that Proc returns the runtime's own number for a P.
const exactProc = false

func canSpin() bool { return parallel() }
