package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/locks"
)

// options are the command line. Zero values leave the choice to each experiment.
type options struct {
	experiments []experiment // none for the tour
	output      string
	duration    time.Duration
	runs        int
	waitRuns    int
	budget      time.Duration
	locks       []string
	goroutines  []int
	procs       []int
	outside     *time.Duration
	keys        int
	seed        uint64
	count       int
	pin         bool
	only        *regexp.Regexp
}

const usage = `usage: bench [flags] [experiment ...]
       bench report [-o report.html] [-headline chart.svg] results.txt ...
       bench model [-quick] [-o results.txt] [-check results.txt]
       bench soak [-time 15m] [-seed n]

With no experiment, a tour of under 30 seconds. Flags that choose cases then apply to ` + defaultExperiments + `.
"paper" stands for ` + paperExperiments + `.

`

const (
	defaultExperiments = "uncontended avl parity"
	paperExperiments   = "throughput handoff instances heatmap ablation wicked leveldb"
)

func parseOptions(args []string, stderr io.Writer) (*options, error) {
	o := new(options)
	flags := o.flagSet()
	names, err := parseInterleaved(flags, args)
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stderr, usage)
		for _, e := range experiments {
			fmt.Fprintf(stderr, "  %-12s %s\n", strings.ToLower(e.name), e.about)
		}
		fmt.Fprintf(stderr, "\nLocks: %s\n\n", strings.Join(locks.Names(), " "))
		flags.SetOutput(stderr)
		flags.PrintDefaults()
	}
	switch {
	case err != nil:
		return nil, err
	case o.runs < 1 && given(flags, "runs"):
		return nil, fmt.Errorf("-runs %d: need at least 1", o.runs)
	case o.waitRuns < 0:
		return nil, fmt.Errorf("-waits %d: need 0 or more", o.waitRuns)
	case o.duration < 0:
		return nil, fmt.Errorf("-time %v: need a positive time", o.duration)
	case o.budget < 0:
		return nil, fmt.Errorf("-budget %v: need a time of 0 or more", o.budget)
	case o.count < 1:
		return nil, fmt.Errorf("-count %d: need at least 1", o.count)
	case o.keys < 1:
		return nil, fmt.Errorf("-keys %d: need at least 1", o.keys)
	}
	if names == nil && o.only == nil && o.goroutines == nil && o.procs == nil && o.outside == nil {
		return o, nil
	}
	list := strings.ReplaceAll(cmp.Or(strings.Join(names, " "), defaultExperiments), "paper", paperExperiments)
	for name := range strings.FieldsSeq(list) {
		e, err := experimentNamed(name)
		if err != nil {
			return nil, err
		}
		o.experiments = append(o.experiments, e)
	}
	return o, nil
}

func (o *options) flagSet() *flag.FlagSet {
	flags := newFlagSet()
	flags.StringVar(&o.output, "o", "", "append each result to `file` as it is measured")
	flags.DurationVar(&o.duration, "time", 0, "measured time of one run (default: each experiment's own)")
	flags.IntVar(&o.runs, "runs", 0, "runs of each cell (default: until each ratio is known within 3%, or -budget ends)")
	flags.IntVar(&o.waitRuns, "waits", 5, "further runs of each cell with a crowd, of a second or more, that time its waits; 0 for none")
	flags.DurationVar(&o.budget, "budget", 2500*ms, "time after which a case ends, once each cell has had six runs")
	flags.IntVar(&o.keys, "keys", 200_000, "key range of wicked (the paper's is 10000000)")
	flags.Uint64Var(&o.seed, "seed", 1, "seed of random's programs")
	flags.IntVar(&o.count, "count", 120, "number of random's programs")
	flags.BoolVar(&o.pin, "pin", false, "pin the workers to the NUMA nodes in turn")
	flags.Func("goroutines", "comma-separated `counts` of goroutines", func(s string) (err error) {
		o.goroutines, err = parseCounts(s)
		return err
	})
	flags.Func("procs", "comma-separated `values` of GOMAXPROCS", func(s string) (err error) {
		o.procs, err = parseCounts(s)
		return err
	})
	flags.Func("outside", "`time` of work outside the lock on the AVL tree, such as 400ns", func(s string) error {
		d, err := time.ParseDuration(s)
		o.outside = &d
		if err != nil || d < 0 {
			return errors.New("need a time such as 0 or 400ns")
		}
		return nil
	})
	flags.Func("locks", "comma-separated `names` of the locks to wrap, or all", func(s string) error {
		o.locks = strings.Split(s, ",")
		if s == "all" {
			o.locks = locks.Names()
		}
		for _, name := range o.locks {
			if _, err := locks.New(name, locks.Env{}); err != nil {
				return err
			}
		}
		return nil
	})
	flags.Func("only", "run only the cases whose name matches `regexp`", func(s string) (err error) {
		o.only, err = regexp.Compile(s)
		return err
	})
	return flags
}

func given(flags *flag.FlagSet, name string) (found bool) {
	flags.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// newFlagSet returns a set that leaves reporting to its caller.
func newFlagSet() *flag.FlagSet {
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return flags
}

// parseInterleaved lets flags come after other arguments too, and returns the others.
func parseInterleaved(flags *flag.FlagSet, args []string) ([]string, error) {
	var others []string
	for {
		if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
			return others, err
		}
		others, args = append(others, flags.Arg(0)), flags.Args()[1:]
	}
}

func parseCounts(list string) ([]int, error) {
	var counts []int
	for item := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(item)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("%q is not a positive number", item)
		}
		counts = append(counts, n)
	}
	return counts, nil
}

// or returns chosen, or if the user chose nothing, the defaults without repeats.
func or[T comparable](chosen []T, defaults ...T) []T {
	if chosen != nil {
		return chosen
	}
	for _, d := range defaults {
		if !slices.Contains(chosen, d) {
			chosen = append(chosen, d)
		}
	}
	return chosen
}

// parseSubcommand is parseInterleaved, and answers -h.
func parseSubcommand(flags *flag.FlagSet, args []string, help io.Writer) ([]string, error) {
	others, err := parseInterleaved(flags, args)
	if errors.Is(err, flag.ErrHelp) {
		flags.SetOutput(help)
		flags.PrintDefaults()
	}
	return others, err
}

// parseFlagsOnly is parseSubcommand for a command that takes nothing else.
func parseFlagsOnly(command string, flags *flag.FlagSet, args []string, help io.Writer) error {
	extra, err := parseSubcommand(flags, args, help)
	if err == nil && len(extra) > 0 {
		return fmt.Errorf("%s takes only flags, not %q", command, extra[0])
	}
	return err
}
