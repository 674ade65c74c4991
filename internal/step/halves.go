//go:build amd64 || arm64 || 386 || riscv64 || ppc64le || loong64 || wasm

package step

// Halves reports whether the high half of a Uint64 is its second uint32, and may be
// used atomically beside the whole.
const Halves = true
