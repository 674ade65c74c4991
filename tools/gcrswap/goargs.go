package main

import (
	"slices"
	"strings"
)

// A goCommand is a go command line, taken apart as far as gcrswap needs.
type goCommand struct {
	verb      string
	args      []string // to pass on, less the four flags below
	targets   []string // packages or files
	loadFlags []string // those of args that decide which files are built

	coverage string // a flag that turns coverage on

	dir, overlay, modfile, mod string
}

var (
	// valueFlags take their value from the next argument if they have no "=".
	valueFlags = strings.Fields(`C o p asmflags buildmode compiler covermode coverpkg exec gccgoflags gcflags
		installsuffix ldflags mod modfile overlay pgo pkgdir tags toolexec vet bench benchtime blockprofile
		blockprofilerate count coverprofile cpu cpuprofile fuzz fuzzminimizetime fuzztime list memprofile
		memprofilerate mutexprofile mutexprofilefraction outputdir parallel run shuffle skip timeout trace`)

	// switchFlags take none. go test gives any other flag, and the words after it, to the test.
	switchFlags = strings.Fields(`a n race msan asan cover v work x buildvcs json linkshared modcacherw trimpath
		c artifacts benchmem failfast fullpath short`)

	selectingFlags = []string{"tags", "race", "msan", "asan", "compiler"}
	coverageFlags  = []string{"cover", "covermode", "coverpkg", "coverprofile"}
)

func parseGoCommand(words []string) goCommand {
	c := goCommand{verb: words[0]}
	own := map[string]*string{"C": &c.dir, "overlay": &c.overlay, "modfile": &c.modfile, "mod": &c.mod}
	targetsOver := false
	for rest := words[1:]; len(rest) > 0; {
		word, width := rest[0], 1
		name, value, hasValue := strings.Cut(strings.TrimPrefix(strings.TrimLeft(word, "-"), "test."), "=")
		isFlag := strings.HasPrefix(word, "-")
		if c.endsAt(word, isFlag) {
			c.args = append(c.args, rest...)
			break
		}
		takesValue := isFlag && slices.Contains(valueFlags, name)
		if takesValue && !hasValue && len(rest) > 1 {
			value, width = rest[1], 2
		}
		switch {
		case !isFlag && !targetsOver:
			c.targets = append(c.targets, word)
		case isFlag && slices.Contains(coverageFlags, name) && value != "false":
			c.coverage = word
		case isFlag && slices.Contains(selectingFlags, name):
			c.loadFlags = append(c.loadFlags, rest[:width]...)
		}
		if isFlag && (len(c.targets) > 0 || !takesValue && !slices.Contains(switchFlags, name)) {
			targetsOver = c.verb == "test"
		}
		if isFlag && own[name] != nil {
			*own[name] = value
		} else {
			c.args = append(c.args, rest[:width]...)
		}
		rest = rest[width:]
	}
	return c
}

// endsAt reports whether word and all after it are the program's own arguments.
func (c *goCommand) endsAt(word string, isFlag bool) bool {
	switch {
	case c.verb == "test":
		return word == "-args" || word == "--args" || word == "--"
	case c.verb == "run" && len(c.targets) > 0:
		return isFlag || !strings.HasSuffix(word, ".go") || !strings.HasSuffix(c.targets[0], ".go")
	}
	return false
}
