package main

import "time"

const ms = time.Millisecond

var experiments = []experiment{
	{"Uncontended", "Lock and Unlock by one goroutine", 30 * ms, uncontendedCases},
	{"AVL", "gcr.Mutex and sync.Mutex on the paper's AVL tree", 150 * ms, avlCases},
	{"Parity", "the same two on 40 workloads, to find where gcr.Mutex loses", 40 * ms, parityCases},
	{"Saturated", "the same two with 10 or 50 ns inside and nothing outside", 500 * ms, saturatedCases},
	{"Neighbours", "what a rare visitor and goroutines that never lock suffer", time.Second, neighbourCases},
	{"RW", "gcr.RWMutex, sync.RWMutex and xsync.RBMutex", 150 * ms, readWriteCases},
	{"Context", "LockContext and x/sync/semaphore with a live context", 200 * ms, contextCases},
	{"Profiling", "the cost of the restriction profile", 500 * ms, profilingCases},

	{"Throughput", "wrapped locks: throughput against goroutines", 200 * ms, throughputCases},
	{"Handoff", "wrapped locks: time from Unlock to the next holder", 200 * ms, handoffCases},
	{"Instances", "wrapped locks: several processes at once", 300 * ms, instanceCases},
	{"Heatmap", "all 24 locks: speed-up, normalised throughput and unfairness", 200 * ms, heatmapCases},
	{"Overhead", "all 24 locks with one goroutine and two: bare, bare again and wrapped", 100 * ms, overheadCases},
	{"Level", "all 24 locks wrapped under a crowd, against one goroutine", 200 * ms, levelCases},
	{"Ablation", "each optimisation off in turn, the paper's settings, pinned waiters", 200 * ms, ablationCases},
	{"Wicked", "all 24 locks on a model of Kyoto Cabinet's kccachetest", 200 * ms, wickedCases},

	{"GoSync", "Go's own Mutex and RWMutex benchmarks, from GOROOT, through gcrswap", 200 * ms, goSyncCases},
	{"LevelDB", "goleveldb's readrandom, plain and through gcrswap", time.Second, levelDBCases},
	{"LRU", "golang-lru, directly and behind HTTP, plain and through gcrswap", time.Second, lruCases},
}
