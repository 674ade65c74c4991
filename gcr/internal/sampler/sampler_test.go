package sampler

import (
	"testing"

	"github.com/gcrlock/gcrlock/internal/restriction"
)

func TestMemoryIsBoundedAndNothingIsLost(t *testing.T) {
	buckets, size, overflow = nil, 0, restriction.Values{}
	for node := range 3 * MaxRecords {
		Add("lock", node, restriction.Values{restriction.Contentions: 1})
	}
	records, total := Snapshot(), int64(0)
	for _, r := range records {
		total += r.Values[restriction.Contentions]
	}
	if len(records) != MaxRecords+1 || total != 3*MaxRecords {
		t.Errorf("%d records hold %d contentions", len(records), total)
	}
}

func TestWeightsEstimateTheWhole(t *testing.T) {
	defer SetRate(0)
	SetRate(10)
	total := int64(0)
	for range 100_000 {
		total += Draw()
	}
	if total < 90_000 || total > 110_000 { // ten standard deviations
		t.Errorf("100000 draws stand for %d", total)
	}
}
