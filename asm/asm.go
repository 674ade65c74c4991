// Package asm holds the CPU instructions that the locks need: a spin hint, a
// wait on a word, and reads of the CPU's id and of the goroutine's.
//
// Go cannot preempt a goroutine inside assembly, so each function here does one
// short step and returns. Loops belong to the caller.
//
// Other architectures, and builds with the purego tag, get portable versions.
package asm

// Pause tells the CPU that the caller is spinning: PAUSE on amd64, and ISB on
// arm64, where most cores ignore YIELD. It takes some tens of nanoseconds.
func Pause() { pause() }

// WaitWord waits a little for word to stop holding old. It may return at any
// time, so the caller must load word again.
//
// On arm64 with an event stream, which Linux sends every 100 µs, the core sleeps
// until word is written or an event arrives. Elsewhere WaitWord is one Pause.
func WaitWord(word *uint64, old uint64) { waitWord(word, old) }

// CPUReader returns a function that reads the register in which Linux keeps the
// current CPU's id and NUMA node, or nil if no instruction here can read it.
// A hypervisor or a sandbox may leave nonsense in the register: compare it with
// getcpu(2) before use.
func CPUReader() func() (cpu, node int) { return cpuReader() }

// Goroutine returns the address of the runtime's record of the calling goroutine, or 0 in a build that cannot
// read it. No two goroutines that are alive have the same, but a new one may get that of one that has ended.
func Goroutine() uintptr { return goroutine() }
