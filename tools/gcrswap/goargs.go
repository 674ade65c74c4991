package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
)

// A goCommand is a go command line, taken apart as far as gcrswap needs.
type goCommand struct {
	verb      string
	args      []string // to pass on, less the flags that gcrswap takes over
	flags     []string // args, less the targets
	targets   []string // packages or files
	gcflags   []string // every value of -gcflags, from GOFLAGS and then the command line
	loadFlags []string // those of the command line that decide which files are built

	// values has the last value of each flag, from GOFLAGS or the command line.
	values      map[string]string
	fromGOFLAGS []string

	own []setting // gcrswap's flags that came after the verb, in order
}

type setting struct{ name, value string }

var (
	// valueFlags take their value from the next argument if they have no "=".
	valueFlags = strings.Fields(`C o p asmflags buildmode compiler covermode coverpkg exec gccgoflags gcflags
		installsuffix ldflags mod modfile overlay pgo pkgdir tags toolexec vet bench benchtime blockprofile
		blockprofilerate count coverprofile cpu cpuprofile fuzz fuzzminimizetime fuzztime list memprofile
		memprofilerate mutexprofile mutexprofilefraction outputdir parallel run shuffle skip timeout trace`)

	// switchFlags take none. go test gives any other flag, and the words after it, to the test.
	switchFlags = strings.Fields(`a n race msan asan cover v work x buildvcs json linkshared modcacherw trimpath
		c artifacts benchmem failfast fullpath short`)

	selectingFlags = []string{"tags", "race", "msan", "asan", "compiler", "mod", "modfile", "overlay"}

	takenOver          = append([]string{"C"}, scratch.TakenOver...)
	takenOverByCompare = []string{"o", "count", "ldflags", "search", "v", "bench", "json", "fail-on-slower"}

	// These are gcrswap's, and take a value. build, test and run pass every flag on.
	ownFlags = map[string][]string{
		"compare": {"site", "pkg", "lib", "script", "budget", "higher", "lower"},
		"list":    {"site", "pkg", "lib"},
		"save":    {"site", "pkg", "lib"},
		"write":   {"site", "pkg", "lib"},
	}
)

func parseGoCommand(words []string) goCommand {
	c := goCommand{verb: words[0], values: map[string]string{}}
	comparing, targetsOver := c.verb == "compare", false
	for rest := words[1:]; len(rest) > 0; {
		word, width := rest[0], 1
		name, value, hasValue := splitFlag(word)
		isFlag := strings.HasPrefix(word, "-")
		if c.endsAt(word, isFlag) {
			c.args, c.flags = append(c.args, rest...), append(c.flags, rest...)
			break
		}
		own := isFlag && slices.Contains(ownFlags[c.verb], name)
		takesValue := own || isFlag && slices.Contains(valueFlags, name)
		if takesValue && !hasValue {
			value = ""
			if len(rest) > 1 {
				value, width = rest[1], 2
			}
		}
		if isFlag {
			c.values[name] = value
		}
		if isFlag && name == "gcflags" {
			c.gcflags = append(c.gcflags, value)
		}
		if isFlag && slices.Contains(selectingFlags, name) {
			c.loadFlags = append(c.loadFlags, rest[:width]...)
		}
		switch {
		case own:
			c.own = append(c.own, setting{name, value})
			fallthrough
		case isFlag && (slices.Contains(takenOver, name) || comparing && slices.Contains(takenOverByCompare, name)):
			rest = rest[width:]
			continue
		case !isFlag && !targetsOver:
			c.targets = append(c.targets, word)
		default:
			c.flags = append(c.flags, rest[:width]...)
		}
		if isFlag && (len(c.targets) > 0 || !takesValue && !slices.Contains(switchFlags, name)) {
			targetsOver = c.tests()
		}
		c.args, rest = append(c.args, rest[:width]...), rest[width:]
	}
	return c
}

// splitFlag gives a flag with no value the value "true".
func splitFlag(word string) (name, value string, hasValue bool) {
	name, value, hasValue = strings.Cut(strings.TrimPrefix(strings.TrimLeft(word, "-"), "test."), "=")
	if !hasValue {
		value = "true"
	}
	return name, value, hasValue
}

// tests reports whether the command runs go test.
func (c *goCommand) tests() bool {
	return c.verb == "test" || c.verb == "compare" && c.values["script"] == ""
}

// endsAt reports whether word and all after it are the program's own arguments.
func (c *goCommand) endsAt(word string, isFlag bool) bool {
	switch {
	case c.tests():
		return word == "-args" || word == "--args" || word == "--"
	case c.verb == "run" && len(c.targets) > 0:
		return isFlag || !strings.HasSuffix(word, ".go") || !strings.HasSuffix(c.targets[0], ".go")
	}
	return false
}

// addDefaults takes the values in GOFLAGS of the flags that the command line lacks. The go
// command reads them for itself, and passes over those that its verb does not know.
func (c *goCommand) addDefaults(goflags string) {
	for _, word := range slices.Backward(scratch.Fields(goflags)) {
		name, value, _ := splitFlag(word)
		if name == "gcflags" {
			c.gcflags = slices.Insert(c.gcflags, 0, value)
		}
		if _, set := c.values[name]; !set && (name != "coverprofile" || c.tests()) {
			c.values[name], c.fromGOFLAGS = value, append(c.fromGOFLAGS, name)
		}
	}
}

// origin returns a flag as the user gave it, for a message.
func (c *goCommand) origin(name string) string {
	text := strings.TrimSuffix("-"+name+"="+c.values[name], "=true")
	if slices.Contains(c.fromGOFLAGS, name) {
		text += " in GOFLAGS"
	}
	return text
}

// covers reports whether any flag turns coverage on.
func (c *goCommand) covers() bool {
	for _, name := range []string{"cover", "covermode", "coverpkg", "coverprofile"} {
		value, set := c.values[name]
		if on, err := strconv.ParseBool(value); set && (name != "cover" || on || err != nil) {
			return true
		}
	}
	return false
}
