package main

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/internal/stdlib"
)

// A site is the place in a program that called a lock.
type site struct {
	frame
	kind string // the lock's type, or one of the two below
}

const (
	runtimeLock = "runtime"
	libraryLock = "standard library"
)

func (s site) onGCR() bool { return strings.HasPrefix(s.kind, "gcr.") }

func (s site) position() string {
	if s.line == 0 {
		return "(no position)"
	}
	return fmt.Sprintf("%s:%d", s.file, s.line)
}

// closure matches the suffix of a function literal's name. method finds a receiver's type.
var (
	closure = regexp.MustCompile(`(\.(func|deferwrap|gowrap)?\d+|-range\d+)+$`)
	method  = regexp.MustCompile(`^\.\(?\*?([^.()\[]+)(\[.*\])?\)?\.[^.\]]+$`)
)

// owner is a key that the sites of one lock are likely to share: the receiver's type, or
// else the function. The runtime's own locks count as one.
func (s site) owner() string {
	if s.kind == runtimeLock {
		return s.kind
	}
	pkg := packageOf(s.function)
	name := closure.ReplaceAllString(s.function[len(pkg):], "")
	return s.kind + " " + pkg + method.ReplaceAllString(name, ".$1")
}

const module = "github.com/gcrlock/gcrlock/"

// lockPackages hold the frames that lie between a site and the semaphore.
var lockPackages = []string{"sync", "internal/sync", "runtime", module + "gcr", module + "spinpark", module + "runtimehooks", module + "internal/step"}

// standardRoots are the first elements of the standard packages that take locks.
var standardRoots = strings.Fields("context crypto database encoding expvar go html internal io log math mime net os reflect regexp runtime syscall testing text time unique")

func isStandard(pkg string) bool {
	root, _, _ := strings.Cut(pkg, "/")
	return slices.Contains(standardRoots, root)
}

func packageOf(function string) string {
	function, _, _ = strings.Cut(function, "[") // type arguments have paths too
	slash := strings.LastIndexByte(function, '/') + 1
	name, _, _ := strings.Cut(function[slash:], ".")
	return function[:slash] + name
}

// siteOf returns the first frame above the lock's own code. The outermost lock method
// below it says which type of lock the program used.
func siteOf(stack []frame) site {
	s := site{frame{function: "(unknown)"}, runtimeLock}
	for i, f := range stack {
		pkg := packageOf(f.function)
		if !slices.Contains(lockPackages, pkg) && !strings.HasPrefix(pkg, module+"gcr/internal/") {
			if s.kind != runtimeLock && isStandard(pkg) && stdlib.WhyNot(pkg) != "" {
				s.kind = libraryLock
			}
			s.frame = f
			return s
		}
		if i == 0 {
			s.frame = f
		}
		if packageOf(stack[0].function) != "runtime" {
			s.kind = cmp.Or(kindOf(f.function), s.kind)
		}
	}
	return s
}

// kindOf returns the kind of lock that a function belongs to, or "".
func kindOf(function string) string {
	name := strings.Replace(strings.TrimPrefix(function, module), "gcr.(*readLocker)", "gcr.(*RWMutex)", 1)
	for _, kind := range []string{"sync.Mutex", "sync.RWMutex", "gcr.Mutex", "gcr.RWMutex", "gcr.Locker"} {
		if pkg, typ, _ := strings.Cut(kind, "."); strings.HasPrefix(name, pkg+".(*"+typ+").") {
			return kind
		}
	}
	for _, owner := range []string{"sync.(*Once)", "sync.(*Map)", "sync.(*Pool)", "internal/sync.(*HashTrieMap"} {
		if strings.HasPrefix(name, owner) {
			return libraryLock
		}
	}
	return ""
}

// A group is samples added up. Its site is that of the one with the most delay.
type group struct {
	site
	key     string
	values  values
	samples []sample
}

// delayOf returns the time in v, which is waiting or else holding.
func delayOf(v values) time.Duration {
	return time.Duration(v[passiveNanos] + v[spinNanos] + v[heldNanos])
}

// groups adds up p's samples by key, and returns them with the most delay first.
func (p *lockProfile) groups(key func(sample, site) string) []group { return groupsOf(p.samples, key) }

func groupsOf(samples []sample, key func(sample, site) string) []group {
	slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Compare(delayOf(b.values), delayOf(a.values)) })
	var groups []group
	index := map[string]int{}
	for _, s := range samples {
		at := siteOf(s.stack)
		k := key(s, at)
		if _, ok := index[k]; !ok {
			index[k], groups = len(groups), append(groups, group{site: at, key: k})
		}
		groups[index[k]].samples = append(groups[index[k]].samples, s)
		for i, v := range s.values {
			groups[index[k]].values[i] += v
		}
	}
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(delayOf(b.values), delayOf(a.values)) })
	return groups
}

// byLock is a key for the samples of one lock: its name, or else what its sites are likely to share.
func byLock(s sample, at site) string {
	if s.lock == "" {
		return at.owner()
	}
	return strconv.Quote(s.lock)
}

// title names a group whose key is from byLock.
func (g group) title() string {
	if g.samples[0].lock == "" {
		return "Unnamed lock at " + g.position()
	}
	return "Lock " + g.key
}

func (p *lockProfile) total() values {
	var sums values
	for _, s := range p.samples {
		for i, v := range s.values {
			sums[i] += v
		}
	}
	return sums
}
