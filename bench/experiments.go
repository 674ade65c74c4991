package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const ms = time.Millisecond

// crowdTime has a warm-up that outlasts a wrapped spin lock's first time slices, in which it may collapse.
const crowdTime = 300 * ms

var experiments = []experiment{
	{name: "Uncontended", about: "Lock and Unlock by one goroutine", duration: 15 * ms, cases: uncontendedCases},
	{name: "AVL", about: "gcr.Mutex and sync.Mutex on the paper's AVL tree", duration: 45 * ms, cases: avlCases},
	{name: "Parity", about: "the same two on 40 workloads, to find where gcr.Mutex loses", duration: 45 * ms, cases: parityCases},
	{name: "Control", about: "sync.Mutex against itself on those 40, to show how often chance gives a verdict", duration: 45 * ms, cases: controlCases},
	{name: "Saturated", about: "gcr.Mutex, sync.Mutex and ants' spin lock, with 10 or 50 ns inside and nothing outside", duration: 45 * ms, cases: saturatedCases},
	{name: "Shapes", about: "programs whose goroutines differ: queues, visitors, readers and writers", duration: 60 * ms, cases: shapeCases},
	{name: "Random", about: "a search for programs that gcr makes worse; see -seed and -count", duration: randomTime, cases: randomCases, print: printLosers},
	{name: "Neighbours", about: "what a rare visitor and goroutines that never lock suffer", duration: 150 * ms, cases: neighbourCases},
	{name: "RW", about: "gcr.RWMutex, sync.RWMutex and xsync.RBMutex", duration: 30 * ms, cases: readWriteCases},
	{name: "Context", about: "LockContext and x/sync/semaphore with a live context, and with deadlines", duration: 45 * ms, cases: contextCases},
	{name: "Cond", about: "gcr.Cond and sync.Cond on three queues", duration: 45 * ms, cases: condCases},
	{name: "Profiling", about: "the cost of the restriction profile and of the hold profile", duration: 30 * ms, cases: profilingCases},

	{name: "Throughput", about: "wrapped locks: throughput against goroutines", duration: crowdTime, cases: throughputCases},
	{name: "Handoff", about: "wrapped locks: time from Unlock to the next holder", duration: crowdTime, cases: handoffCases},
	{name: "Instances", about: "wrapped locks: several processes at once", duration: 150 * ms, cases: instanceCases},
	{name: "Heatmap", about: "all 24 locks: speed-up, normalised throughput and unfairness", duration: crowdTime, cases: heatmapCases},
	{name: "Overhead", about: "all 24 locks with one goroutine and two: bare, bare again and wrapped", duration: 15 * ms, cases: overheadCases},
	{name: "Level", about: "all 24 locks wrapped under a crowd, against one goroutine", duration: crowdTime, cases: levelCases},
	{name: "Ablation", about: "each optimisation off in turn, the paper's settings, pinned waiters", duration: crowdTime, cases: ablationCases},
	{name: "Wicked", about: "all 24 locks on a model of Kyoto Cabinet's kccachetest", duration: crowdTime, cases: wickedCases},

	{name: "Servers", about: "bbolt, miniredis, goleveldb, golang-lru and database/sql, plain and through gcrswap, under\n               full load (loop=closed) and at a fixed 80% of the plain build's rate (loop=open)", duration: 1500 * ms, find: serverCases},
	{name: "GoSync", about: "Go's own Mutex and RWMutex benchmarks, from GOROOT, through gcrswap", duration: 30 * ms, cases: goSyncCases},
	{name: "Libraries", about: "six libraries' own benchmarks, plain and through gcrswap", duration: 30 * ms, find: libraryCases},
	{name: "LevelDB", about: "goleveldb's readrandom, plain and through gcrswap", duration: 150 * ms, cases: levelDBCases},
	{name: "LRU", about: "golang-lru, directly and behind HTTP, plain and through gcrswap", duration: 90 * ms, cases: lruCases},
}

// experimentNamed ignores case.
func experimentNamed(name string) (experiment, error) {
	i := slices.IndexFunc(experiments, func(e experiment) bool { return strings.EqualFold(e.name, name) })
	if i < 0 {
		return experiment{}, fmt.Errorf("unknown experiment %q; -h lists them", name)
	}
	return experiments[i], nil
}
