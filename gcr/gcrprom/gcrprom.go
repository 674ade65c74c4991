// Package gcrprom exports the waits on all gcr locks to Prometheus.
//
// Locks that have the same name share their series, under the label lock. Unnamed locks are told apart
// by the label site, which is the file and line of the first call that had to wait. The metrics are:
//
//	gcr_lock_wait_seconds           histogram of waits, by mode: "exclusive", or "shared" for readers
//	gcr_lock_cancelled_waits_total  those of the waits that a context ended, by mode
//	gcr_lock_waiting_goroutines     goroutines that are waiting now, by mode
//	gcr_lock_oldest_wait_seconds    how long the oldest of those has waited, by mode
//	gcr_lock_long_holds_total       holds that kept a goroutine waiting for 200 µs or more
//	gcr_locks                       locks that have the name, or are contended at the site
//	gcr_locks_disabled              those of them that are switched off
//	gcr_all_locks_disabled          1 while the switch for all locks is off; it has no labels
//
// Counters include the waits on locks that have since been collected or gone idle. The first 200 names
// and sites that are waited for get series of their own. The rest are summed under site="other".
package gcrprom

import (
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/prometheus/client_golang/prometheus"
)

// NewCollector returns a collector for every lock in the program. Register it once, early in main.
func NewCollector() prometheus.Collector {
	figures.KeepTotals()
	return &collector{reported: map[group]*sum{}}
}

type collector struct {
	mu       sync.Mutex
	reported map[group]*sum // the groups that have waits, as they were last reported
}

var (
	byGroup = []string{"lock", "site"}
	byMode  = []string{"lock", "site", "mode"}

	waitSeconds = prometheus.NewDesc("gcr_lock_wait_seconds", "Time that calls waited in a queue for the lock.", byMode, nil)
	waiting     = prometheus.NewDesc("gcr_lock_waiting_goroutines", "Goroutines that are waiting for the lock now.", byMode, nil)
	cancelled   = prometheus.NewDesc("gcr_lock_cancelled_waits_total", "Waits for the lock that a context ended.", byMode, nil)
	oldestWait  = prometheus.NewDesc("gcr_lock_oldest_wait_seconds", "How long the oldest of the waiting goroutines has waited.", byMode, nil)
	allDisabled = prometheus.NewDesc("gcr_all_locks_disabled", "1 while the switch for all locks is off.", nil, nil)
	longHolds   = prometheus.NewDesc("gcr_lock_long_holds_total", "Holds that kept a goroutine waiting for 200 microseconds or more.", byGroup, nil)
	locks       = prometheus.NewDesc("gcr_locks", "Locks that have this name, or are contended at this site.", byGroup, nil)
	disabled    = prometheus.NewDesc("gcr_locks_disabled", "Those of gcr_locks that are switched off.", byGroup, nil)
)

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{waitSeconds, waiting, cancelled, oldestWait, longHolds, locks, disabled, allDisabled} {
		out <- desc
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var allOff float64
	if figures.AllOff() {
		allOff = 1
	}
	out <- prometheus.MustNewConstMetric(allDisabled, prometheus.GaugeValue, allOff)
	for g, s := range c.update(sumByGroup()) {
		out <- prometheus.MustNewConstMetric(locks, prometheus.GaugeValue, s.locks, g.lock, g.site)
		out <- prometheus.MustNewConstMetric(disabled, prometheus.GaugeValue, s.disabled, g.lock, g.site)
		out <- prometheus.MustNewConstMetric(longHolds, prometheus.CounterValue, float64(s.longHolds), g.lock, g.site)
		s.exclusive.collect(out, g.lock, g.site, "exclusive")
		if s.shared != (waits{}) { // most locks have no readers
			s.shared.collect(out, g.lock, g.site, "shared")
		}
	}
}

func (w *waits) collect(out chan<- prometheus.Metric, labels ...string) {
	var count uint64
	buckets := map[float64]uint64{}
	for i, n := range w.histogram {
		count += n
		if i < len(figures.Bounds) {
			buckets[figures.Bounds[i].Seconds()] = count
		}
	}
	out <- prometheus.MustNewConstHistogram(waitSeconds, count, w.seconds, buckets, labels...)
	out <- prometheus.MustNewConstMetric(waiting, prometheus.GaugeValue, w.waiting, labels...)
	out <- prometheus.MustNewConstMetric(oldestWait, prometheus.GaugeValue, w.oldest, labels...)
	out <- prometheus.MustNewConstMetric(cancelled, prometheus.CounterValue, float64(w.cancelled), labels...)
}
