package scratch

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

// TakenOver are the go flags that a Build passes on itself.
var TakenOver = []string{"overlay", "gcflags", "toolexec"}

// Flags are the user's flags for the go command, from GOFLAGS and the command line.
type Flags struct {
	Values  map[string]string // the last value of each
	Gcflags []string          // every value of -gcflags, in order
	Covers  bool              // some flag turns coverage on
	Tests   bool              // the command is go test
}

func (f Flags) with(name, value string) Flags {
	f.Values = maps.Clone(f.Values)
	f.Values[name] = value
	return f
}

// given returns those of the named flags that the user has set.
func (f Flags) given(names ...string) (flags []string) {
	for _, name := range names {
		if value, set := f.Values[name]; set {
			flags = append(flags, "-"+name+"="+value)
		}
	}
	return flags
}

// Fields splits a text into words as the go command does for GOFLAGS and -toolexec. A word may be quoted as a whole.
func Fields(text string) (words []string) {
	for _, match := range word.FindAllStringSubmatch(text, -1) {
		words = append(words, strings.Join(match[1:], ""))
	}
	return words
}

var word = regexp.MustCompile(`'([^']*)'|"([^"]*)"|(\S+)`)

// LoadEnv returns the environment for a go command that only looks at the program. Its flags come from LoadFlags alone, because
// package packages runs go outside the module too, where -modfile is an error. An empty GOFLAGS would not hide that of "go env -w".
func (b *Build) LoadEnv() []string { return append(os.Environ(), "GOFLAGS= ") }

// LoadFlags returns the flags that decide which files are built, but for -overlay.
func (b *Build) LoadFlags() []string {
	return b.flags.given("mod", "modfile", "modcacherw", "tags", "race", "msan", "asan", "compiler")
}

// listFlags are those for a look at packages that the program may not import. That must not add them to go.mod.
func (b *Build) listFlags() []string {
	flags := append(b.LoadFlags(), b.flags.given("overlay")...)
	if b.flags.Values["mod"] == "mod" {
		flags = append(flags, "-mod=readonly")
	}
	return flags
}

// toolFlags returns the given values of -gcflags, and then what puts package toolexec into the build.
func (b *Build) toolFlags(gcflags []string) (flags []string) {
	if b.manifest == nil {
		flags = b.flags.given("toolexec")
	} else {
		self, _ := os.Executable() // Apply has checked that
		flags = []string{"-toolexec=" + quote(self) + " " + toolexec.Verb + " " + quote(b.manifestPath())}

		// The last value goes into each main package's key in the cache, so it is always the same.
		gcflags = slices.Concat(gcflags, b.markers, []string{"gcrswap.invalid="})
	}
	for _, value := range gcflags {
		flags = append(flags, "-gcflags="+value)
	}
	return flags
}

func quote(word string) string {
	if strings.Contains(word, "'") {
		return `"` + word + `"`
	}
	return "'" + word + "'"
}

func (b *Build) manifestPath() string { return filepath.Join(b.dir, "manifest.json") }

// compileFlags returns the flags with which to compile the library, so that the standard packages beneath it
// are the very ones that the program gets. own says whether it is the program's own copy.
func (b *Build) compileFlags(own bool) []string {
	flags := b.flags.given("trimpath", "asmflags", "buildmode", "installsuffix", "linkshared", "pgo", "p")
	patterned := slices.DeleteFunc(slices.Clone(b.flags.Gcflags), func(value string) bool {
		pattern, _ := splitGcflags(value)
		return pattern == "" || !own && (strings.HasPrefix(pattern, ".") || pattern == "work")
	})
	flags = append(flags, b.toolFlags(patterned)...)
	if covered := b.covered(own); covered != "" {
		flags = append(append(flags, "-coverpkg="+covered), b.flags.given("covermode")...)
	}
	return flags
}

// covered returns the patterns of the packages that get counters, of those that the library is made of.
func (b *Build) covered(own bool) string {
	patterns := b.flags.Values["coverpkg"]
	switch {
	case !b.flags.Covers || patterns == "" && (b.flags.Tests || !own):
		return ""
	case patterns == "":
		return "work"
	case own:
		return patterns
	}
	var standard []string
	for pattern := range strings.SplitSeq(patterns, ",") {
		if first, _, _ := strings.Cut(pattern, "/"); pattern == "all" || pattern == "..." {
			return "std"
		} else if !strings.Contains(first, ".") && pattern != "work" {
			standard = append(standard, pattern)
		}
	}
	return strings.Join(standard, ",")
}
