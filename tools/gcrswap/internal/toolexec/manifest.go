// Package toolexec stands between the go command and its tools, by way of the flag -toolexec. The go command resolves, caches and
// stamps a build as it always does. Only what the compiler, vet and the linker are given changes:
//
//   - The compiler and vet get swapped copies of some files, and are told where the compiled library is.
//   - The linker is told that too, and adds what was swapped to the build info.
//
// The go command caches a package by its files and its flags, and knows nothing of the swap. So each package that changes gets
// one more compiler flag, a Marker, whose value follows from the change. It is taken out again here.
package toolexec

import (
	"runtime/debug"
	"strings"
)

// Verb is gcrswap's first argument when the go command calls it. The path of a Manifest follows, and then a tool's command line.
const Verb = "toolexec"

// Marker begins the flag that sets a changed package apart in the build cache.
const Marker = "-gcrswap="

// A Manifest says what to change in one build. It is stored as JSON.
type Manifest struct {
	Packages map[string]Package // by import path; tests go by that of the package that they test
	StandIns map[string]string  // the names of the files that the user's -overlay replaces, by the paths of their replacements
	Chain    []string           // the user's own -toolexec

	// A package must be compiled against the very archives that it is linked with, and a profile changes those. So there is a
	// library for each profile that guides the compiler, and for none, which is "".
	Libraries      map[string]Library
	Profiles       map[string]string // by main package
	DefaultProfile string

	Stamp Stamp
}

// A Package has the changes to one package. There may be none, if it only has to be compiled against the library's archives.
type Package struct {
	Files map[string]Swap // by file name
	Main  string          // the source of one more file, for the main package or for the main package of its tests
}

// A Library is the archives of gcrlock's packages and of what they import, by import path.
type Library struct {
	Archives map[string]string // these are added where the build has none
	Replaces map[string]bool   // and these take the place of the program's own
}

// A Stamp is what changes in the build info.
type Stamp struct {
	Tags    []string
	Gcflags string // the user's last -gcflags, which is the one that the go command records

	Modules   map[string]*debug.Module // those that the library is built from, by path
	Overrides bool                     // they take the place of the versions that the program requires

	ID string // changes with the stamp and with the library, so that the go command links again
}

// A subject is the package that a tool is run for.
type subject struct {
	path  string // as in Manifest.Packages
	built string // the main package or the test for which this copy of it is built, or ""
}

// subjectOf reads a description such as "log", "log_test [log.test]" or "log [example.com/server]".
func (m *Manifest) subjectOf(description string) subject {
	path, built, _ := strings.Cut(description, " [")
	s := subject{path, strings.TrimSuffix(strings.TrimSuffix(built, "]"), ".test")}
	if _, known := m.Packages[path]; !known {
		s.path = strings.TrimSuffix(path, ".test")
	}
	if path == s.built+"_test" {
		s.path = s.built
	}
	return s
}

func (m *Manifest) libraryFor(s subject) Library {
	for _, main := range []string{s.built, s.path} {
		if profile, ok := m.Profiles[main]; ok {
			return m.Libraries[profile]
		}
	}
	return m.Libraries[m.DefaultProfile]
}
