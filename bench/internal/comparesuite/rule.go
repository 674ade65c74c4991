package main

import "math/big"

const (
	// suiteRuns is how often the whole swapped suite runs. A test that fails four times
	// in five passes all of them once in 125 checks.
	suiteRuns = 3

	// reruns is how often a suspect test runs again in each build. It is enough
	// for seven failures against none to be significant.
	reruns = 20

	// significance is the most that the chance of a false alarm may be, for a test
	// that is equally unreliable in both builds.
	significance = 0.01
)

// failures counts the runs in which one test failed.
type failures struct {
	plainSuite, swappedSuite   int // of one run of the whole plain suite, and suiteRuns of the swapped one
	plainReruns, swappedReruns int // of reruns each
}

// worse reports whether the test fails clearly more often in the swapped build.
func (f failures) worse() bool {
	// A test that fails only after the rest of its suite has run would pass every rerun.
	failsOnlyInSwappedSuite := f.swappedSuite == suiteRuns && f.plainSuite+f.plainReruns == 0
	return failsOnlyInSwappedSuite || fisher(f.plainReruns, f.swappedReruns, reruns) < significance
}

// fisher is Fisher's exact test, one-sided, for failures in n runs of each build. It returns the chance
// that at least this many of all the failures would fall to the swapped build, if the builds were alike.
func fisher(plain, swapped, n int) float64 {
	choose := func(n, k int) *big.Int { return new(big.Int).Binomial(int64(n), int64(k)) }
	total, ways := plain+swapped, new(big.Int)
	for k := swapped; k <= min(total, n); k++ {
		ways.Add(ways, new(big.Int).Mul(choose(n, k), choose(n, total-k)))
	}
	chance, _ := new(big.Rat).SetFrac(ways, choose(2*n, total)).Float64()
	return chance
}
