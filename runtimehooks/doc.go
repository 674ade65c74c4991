// Package runtimehooks is the module's only way into the Go runtime: its
// semaphore, its clock and a few scheduler signals.
//
// On the Go releases it has been tested with, the package reaches them by
// linkname, with no linker flag. A later release, or the purego build tag,
// selects a fallback that uses public API alone, so that a runtime which drops a
// symbol cannot break a build.
package runtimehooks
