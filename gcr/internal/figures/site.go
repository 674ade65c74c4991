package figures

import (
	"runtime"
	"strconv"
	"strings"
)

// A Site is the place in a program that called a lock, as a return address. Zero is none.
type Site uintptr

// library begins the name of every function in package gcr and below it.
const library = "github.com/gcrlock/gcrlock/gcr"

// CallSite returns the innermost caller that is neither part of gcr nor a wait on a sync.Cond.
func CallSite() Site {
	var stack [24]uintptr
	depth := runtime.Callers(2, stack[:])
	for _, pc := range stack[:depth] {
		name := runtime.FuncForPC(pc - 1).Name()
		if !strings.HasPrefix(name, library+".") && !strings.HasPrefix(name, library+"/") && !strings.HasPrefix(name, "sync.") {
			return Site(pc)
		}
	}
	return Site(stack[depth-1])
}

// Frame returns the function, file and line of s.
func (s Site) Frame() runtime.Frame {
	frame, _ := runtime.CallersFrames([]uintptr{uintptr(s)}).Next()
	return frame
}

// String returns s as "file:line", or "" if there is none.
func (s Site) String() string {
	if s == 0 {
		return ""
	}
	frame := s.Frame()
	return frame.File + ":" + strconv.Itoa(frame.Line)
}

// Declared, if set, returns the name for an unnamed lock that is called at a site, or "". It is set
// once, before main begins, in a program that was built with gcrswap -observe.
var Declared func(Site) string
