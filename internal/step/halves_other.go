//go:build !(amd64 || arm64 || 386 || riscv64 || ppc64le || loong64 || wasm)

package step

// Halves is false on big-endian CPUs, and where Go may guard 64-bit atomics with a lock.
const Halves = false
