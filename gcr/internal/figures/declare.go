package figures

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
)

// gcrswap knows which lock each line of a program takes. So an unnamed lock can get its name from the site of its first wait.
// gcrswap generates calls of the functions here, and looks for this file by its name. They disable the race detector themselves.

// A Call is a line of the program that takes a swapped lock.
type Call struct {
	Package string // as in a stack trace: the import path, or "main"
	File    string // without its directory, which depends on how the program is built
	Line    int
	Lock    string // the name of the lock's declaration
	Short   string // that name with the package's own in place of its path
}

var declared atomic.Pointer[[]Call] // in order of their lines

// declaredCalls returns nil until Declare has been called.
//
//go:norace
func declaredCalls() []Call {
	if calls := declared.Load(); calls != nil {
		return *calls
	}
	return nil
}

// DeclareIfSwitched is Declare if the environment has switched off any name. Otherwise nothing would use the names.
func DeclareIfSwitched(calls []Call) {
	race.Disable()
	wanted := AnyNameOff()
	race.Enable()
	if wanted {
		Declare(calls)
	}
}

// Declare is called once, before main begins. The calls must be in order of their lines.
//
//go:norace
func Declare(calls []Call) {
	race.Disable()
	defer race.Enable()
	changing.Lock()
	for _, c := range calls {
		if SwitchedOff(c.Short) { // a short form stands for the full name
			switchOne(c.Lock, false)
		}
	}
	declared.Store(&calls)
	changing.Unlock()

	// A lock that has been waited for already must look at its site again.
	for _, s := range everySheet() {
		s.source.Guard().Lock()
		if s.open && s.name() == "" {
			s.gather()
			s.sited = false
		}
		s.source.Guard().Unlock()
	}
}

// declaredAt returns the name of the lock that is taken at a site, or "".
//
//go:norace
func declaredAt(site Site) string {
	calls, frame := declaredCalls(), site.Frame()
	function := strings.ReplaceAll(frame.Function, "%2e", ".") // the linker escapes the dots of "yaml.v3"
	first, _ := slices.BinarySearchFunc(calls, frame.Line, func(c Call, line int) int { return c.Line - line })
	for _, c := range calls[first:] {
		if c.Line != frame.Line {
			break
		}
		if strings.HasSuffix("/"+frame.File, "/"+c.File) && strings.HasPrefix(function, c.Package+".") {
			return c.Lock
		}
	}
	return ""
}
