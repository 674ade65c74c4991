package main

import (
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// stamped returns the go command's arguments, with build tags that say what was swapped. No file
// depends on those tags. They are there because "go version -m" shows them, even under -trimpath.
func (j *job) stamped(p *plan.Plan, libraryVersion string) []string {
	if len(p.Files()) == 0 {
		return j.args
	}
	tags := strings.FieldsFunc(j.values["tags"], func(r rune) bool { return strings.ContainsRune(`, '"`, r) })
	if libraryVersion != "" {
		tags = append(tags, "gcrswap.gcrlock="+libraryVersion)
	}
	for _, name := range p.Asked() {
		tags = append(tags, "gcrswap.site="+name)
	}
	return slices.Insert(slices.Clone(j.args), j.afterTags, "-tags="+strings.Join(tags, ",")) // the last -tags counts
}
