// Charts draws the manual's charts from the stored results:
//
//	go run ./bench/internal/charts docs/results.txt.gz docs
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gcrlock/gcrlock/bench/internal/report"
	"github.com/gcrlock/gcrlock/bench/internal/results"
)

var charts = map[string]func(io.Writer, results.File) error{
	"avl.svg":     report.Headline,
	"servers.svg": report.Servers,
	"shapes.svg":  report.Shapes,
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "charts:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 2 {
		return errors.New("usage: charts RESULTS DIRECTORY")
	}
	var file results.File
	if err := file.Load(args[0]); err != nil {
		return err
	}
	for name, draw := range charts {
		var svg bytes.Buffer
		if err := draw(&svg, file); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := os.WriteFile(filepath.Join(args[1], name), svg.Bytes(), 0o666); err != nil {
			return err
		}
	}
	return nil
}
