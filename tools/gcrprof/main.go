// Gcrprof explains lock profiles.
//
//	gcrprof [flags] profile        rank a mutex profile's lock sites, or explain a restriction profile
//	gcrprof [flags] before after   compare two profiles
//
// A profile is a file, an http or https URL, or - for standard input.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
)

const usage = `usage: gcrprof [flags] profile
       gcrprof [flags] before after

Ranks the lock sites of a mutex profile, explains a restriction profile, or compares
two profiles. Each is a file, an http or https URL, or - for standard input, of at
most 64 MB once decompressed, 500,000 records and 4 million frames and values. A program
named before the profiles, as for go tool pprof, is not needed and is passed over.

`

func main() {
	if err := run(os.Args[1:], os.Stdout, os.Stderr); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "gcrprof:", err)
		os.Exit(1)
	}
}

func run(args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("gcrprof", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var show selection
	flags.IntVar(&show.top, "top", 15, "show at most `n` locks")
	flags.BoolVar(&show.all, "all", false, "also show those with under 1% of the delay")
	timeout := flags.Duration("timeout", 20*time.Second, "give up on a URL after this long, plus its ?seconds=")
	var work [2]int64
	flags.Func("work", "acquisitions or requests in each profile's time, as `before,after`", func(s string) error {
		return parseWork(s, &work)
	})
	var sources []string
	err := flags.Parse(args)
	for ; err == nil && flags.NArg() > 0; err = flags.Parse(flags.Args()[1:]) {
		sources = append(sources, flags.Arg(0))
	}
	if len(sources) > 1 && isProgram(sources[0]) {
		sources = sources[1:]
	}
	if errors.Is(err, flag.ErrHelp) || err == nil && len(sources) == 0 {
		fmt.Fprint(stderr, usage)
		flags.SetOutput(stderr)
		flags.PrintDefaults()
	}
	switch {
	case err != nil:
		return err
	case len(sources) < 1 || len(sources) > 2:
		return fmt.Errorf("need one profile or two; got %d", len(sources))
	case show.top < 1 || *timeout <= 0:
		return errors.New("-top and -timeout must be positive")
	case work[0] != 0 && len(sources) == 1:
		return errors.New("-work needs two profiles")
	}
	var profiles []*lockProfile
	for _, source := range sources {
		p, err := load(source, *timeout)
		if err != nil {
			return fmt.Errorf("%s: %w", source, err)
		}
		profiles = append(profiles, p)
	}
	switch p := profiles[0]; {
	case len(profiles) == 2:
		compare(stdout, p, profiles[1], work, show)
	case p.restriction:
		explainRestriction(stdout, p, show)
	default:
		rankSites(stdout, p, show)
	}
	return nil
}

func parseWork(s string, work *[2]int64) error {
	before, after, _ := strings.Cut(s, ",")
	for i, text := range []string{before, after} {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < 1 {
			return errors.New("need two positive numbers, such as 41000,97000")
		}
		work[i] = n
	}
	return nil
}
