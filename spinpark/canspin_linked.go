//go:build gc && !purego

package spinpark

import "github.com/gcrlock/gcrlock/runtimehooks"

// exactProc says that Proc returns the runtime's own number for a P.
const exactProc = true

func canSpin() bool { return runtimehooks.CanSpin() }
