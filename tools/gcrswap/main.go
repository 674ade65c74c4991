// Gcrswap runs the go command with sync.Mutex and sync.RWMutex replaced by gcr's,
// and leaves the program's files as they are.
//
//	gcrswap [flags] compare [go test flags] [packages]
//	gcrswap [flags] build|test|run [go arguments]
//	gcrswap [flags] list|save|write [build flags] [packages]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

const usage = `usage: gcrswap [flags] compare [compare flags] [go test flags] [packages]
       gcrswap [flags] build|test|run [go arguments]
       gcrswap [flags] list|save|write [build flags] [packages]
       gcrswap version|help

compare runs benchmarks with sync.Mutex and sync.RWMutex and with gcr's in their place, says
which is faster, and finds the locks that are worth changing. build, test and run do what go
does with the locks replaced. None of these changes your files. list prints what would be
replaced. save lists those locks in the file gcrswap.sites, which every command then reads.
write makes the change in your source.

Compare flags:
  -budget time
    	how long to add runs of the inconclusive benchmarks, for each table (default 1m)
  -count n
    	runs of each build, 6 or more (default 10)
  -fail-on-slower
    	exit with status 1 if swapping the locks makes any benchmark slower
  -higher name, -lower name
    	judge by this figure, of which more or less is better: a benchmark's unit, or the
    	text before a number in a script's output; may be repeated
  -json
    	print the results as JSON, and all else on standard error
  -o file
    	save the runs, for: benchstat -col build file
  -script command
    	build a main package, and run this command with the binary's path as its last
    	argument; read what wrk, hey, ab, vegeta, k6 or a Go benchmark print, or else time it
  -search=false
    	take no profile, and do not try the contended locks one at a time

Flags, which may also follow compare, list, save and write:
`

// options are gcrswap's own flags.
type options struct {
	packages, siteFlags []string
	lib                 string
	observe             bool
}

func main() {
	if len(os.Args) > 1 && os.Args[1] == toolexec.Verb {
		status, err := toolexec.Run(os.Args[2:])
		if err != nil {
			fmt.Fprintln(os.Stderr, "gcrswap:", err)
			status = 2
		}
		os.Exit(status)
	}

	// The context stops the work before go starts. From then on go gets the signals.
	stopping := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, hangup}
	ctx, _ := signal.NotifyContext(context.Background(), stopping...)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, stopping...)

	status, err := run(ctx, signals, os.Args[1:])
	switch {
	case err == nil, errors.Is(err, flag.ErrHelp):
	case errors.Is(err, errSlower):
		fmt.Fprintln(os.Stderr, "gcrswap:", err)
		status = 1
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "gcrswap: interrupted")
		status = 130
	default:
		fmt.Fprintln(os.Stderr, "gcrswap:", err)
		status = 2
	}
	os.Exit(status)
}

func run(ctx context.Context, signals <-chan os.Signal, args []string) (status int, err error) {
	var opts options
	flags := flag.NewFlagSet("gcrswap", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&opts.lib, "lib", "", "`directory` of a copy of gcrlock (default: the one gcrswap was built from)")
	flags.BoolVar(&opts.observe, "observe", false, "name each swapped lock after its declaration, and add /debug/pprof/holds,\n/debug/pprof/restriction and the expvar gcrlock to http.DefaultServeMux; for build, test and run")
	flags.Func("pkg", "swap in the packages that match these comma-separated `patterns` (default: the main module's)", func(s string) error {
		opts.packages = append(opts.packages, strings.Fields(strings.ReplaceAll(s, ",", " "))...)
		return nil
	})
	flags.Func("site", "swap only the lock that has this `name`, as list prints it, or that is declared or used at\nfile:line; may be repeated", func(s string) error {
		opts.siteFlags = append(opts.siteFlags, strings.Split(s, ",")...)
		return nil
	})
	err = flags.Parse(args)
	if err == nil && (flags.Arg(0) == "help" || flags.NArg() == 2 && slices.Contains([]string{"-h", "-help", "--help"}, flags.Arg(1))) {
		err = flag.ErrHelp
	}
	if errors.Is(err, flag.ErrHelp) || err == nil && flags.NArg() == 0 {
		fmt.Fprint(os.Stderr, usage)
		flags.SetOutput(os.Stderr)
		flags.PrintDefaults()
	}
	if err != nil {
		return 0, err
	}
	if flags.Arg(0) == "version" {
		fmt.Println("gcrswap", version())
		return 0, nil
	}
	if verb := flags.Arg(0); !slices.Contains([]string{"compare", "build", "test", "run", "list", "save", "write"}, verb) {
		return 0, fmt.Errorf("unknown command %q; use compare, build, test, run, list, save, write, version or help", verb)
	}
	command := parseGoCommand(flags.Args())
	for _, own := range command.own {
		if flags.Lookup(own.name) != nil {
			err = errors.Join(err, flags.Set(own.name, own.value))
		}
	}
	if err != nil {
		return 0, err
	}
	j, err := newJob(ctx, opts, command)
	if err != nil {
		return 0, err
	}
	if j.verb == "compare" {
		return 0, compare(ctx, j)
	}
	return j.swap(ctx, signals)
}

func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "(unknown)"
	}
	text := info.Main.Version
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			text += " " + setting.Value
		}
	}
	return text + " " + info.GoVersion
}
