// Package runtimehooks is the module's only way into the Go runtime: its
// semaphores, its clock and a few scheduler signals.
//
// On the Go releases it has been tested with, the package reaches them by
// linkname, with no linker flag. A later release links only the symbols that the
// runtime promises to keep, and parks on a sync.Mutex, since the semaphore that
// is kept does not feed the mutex profile. The purego build tag selects public
// API alone.
package runtimehooks
