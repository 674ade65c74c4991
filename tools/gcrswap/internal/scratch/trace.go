package scratch

import (
	_ "embed"
	"strings"
)

const tracerFile = "gcr/traced/traced.go"

//go:embed traced.go.txt
var tracer string

// Trace makes the swapped locks stay sync's, and print marker while they are in use. That shows which
// benchmarks a swap can affect at all. Call it before Apply.
func (b *Build) Trace(marker string) {
	b.generated = generated{tracerFile, []byte(strings.Replace(tracer, "MARKER", marker, 1))}
}
