package scratch

import (
	"bytes"
	"fmt"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

const observerFile = "gcr/observed/observed.go"

// Observe makes the build name p's locks and serve their figures. Call it before Apply.
func (b *Build) Observe(p *plan.Plan) {
	var source bytes.Buffer
	fmt.Fprintf(&source, "package observed\n\nimport %q\n\nfunc init() {\n", plan.Module+"/gcr/internal/observe")
	if p.ServesProfile("holds") {
		source.WriteString("\tobserve.HasOwnHoldsPage = true\n")
	}
	source.WriteString("\tobserve.Start([]observe.Call{\n")
	for _, c := range p.Calls() {
		fmt.Fprintf(&source, "\t\t{Package: %q, File: %q, Line: %d, Lock: %q},\n", c.Package, c.File, c.Line, c.Lock)
	}
	fmt.Fprintf(&source, "\t}, %t)\n}\n", p.ServesProfile("restriction"))
	b.generated = generated{observerFile, source.Bytes()}
}
