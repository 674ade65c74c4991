package main

import (
	"encoding/json"
	"errors"
	"os"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// results is what compare -json prints.
type results struct {
	Format   int        `json:"format"`
	Tables   []table    `json:"tables"`   // in the order in which they were made
	Commands [][]string `json:"commands"` // those that the advice gives
}

// A table is the verdicts on swapping some locks.
type table struct {
	Sites      []string       `json:"sites"`
	Benchmarks []verdict.Line `json:"benchmarks"`
}

func newResults() results { return results{Format: 1, Tables: []table{}, Commands: [][]string{}} }

func (r *results) print() error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "\t")
	return encoder.Encode(r)
}

var errSlower = errors.New("a benchmark is slower with the locks swapped")

// slower reports whether swapping all the chosen locks made any benchmark slower.
func (r *results) slower() bool {
	return len(r.Tables) > 0 && verdict.Has(r.Tables[0].Benchmarks, verdict.Slower)
}
