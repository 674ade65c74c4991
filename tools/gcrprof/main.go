// Gcrprof explains lock profiles.
//
//	gcrprof [flags] profile             explain a mutex, hold or restriction profile
//	gcrprof [flags] holds restriction   say what to do about each lock
//	gcrprof [flags] before after        compare two profiles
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

const usage = `usage: gcrprof [flags] profile             explains a mutex, hold or restriction profile
       gcrprof [flags] holds restriction   says what to do about each lock
       gcrprof [flags] before after        compares two profiles

Each profile is a file, an http or https URL, or - for standard input, of at most
64 MB once decompressed, 500,000 records and 4 million frames and values. A program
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
	flags.BoolVar(&show.all, "all", false, "also show those with under 1% of the time")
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
	if len(sources) == 2 && sources[0] == "-" && sources[1] == "-" {
		return errors.New("only one profile can come from standard input")
	}
	profiles, err := loadAll(sources, *timeout)
	if err != nil {
		return err
	}
	return report(stdout, profiles, work, show)
}

// report prints what one profile or two have to say.
func report(w io.Writer, profiles []*lockProfile, work [2]int64, show selection) error {
	first, last := profiles[0], profiles[len(profiles)-1]
	switch oneOfHolds := (first.kind == holdProfile) != (last.kind == holdProfile); {
	case oneOfHolds && work[0] != 0:
		return errors.New("-work is for comparing two profiles of waits, or two of holds")
	case oneOfHolds && first.kind == holdProfile:
		explainHolds(w, first, last, show)
	case oneOfHolds:
		explainHolds(w, last, first, show)
	case len(profiles) == 2 && first.kind == holdProfile:
		compareHolds(w, first, last, work, show)
	case len(profiles) == 2:
		compare(w, first, last, work, show)
	case first.kind == holdProfile:
		explainHolds(w, first, nil, show)
	case first.kind == restrictionProfile:
		explainRestriction(w, first, show)
	default:
		rankSites(w, first, show)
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
