// Package yield lets the locks use a way of giving up the P that the public packages do not export.
package yield

import "runtime"

// Locally lets the goroutines on the caller's P go first, and keeps the caller in that P's queue.
// Where the runtime's function is not linked, it lets all go first.
var Locally = runtime.Gosched
