package table

import "testing"

func TestSetGrowsAndShrinks(t *testing.T) {
	var s Set[int]
	members := make([]Member[int], 10_000)
	for i := range members {
		members[i].Value = i
		s.Add(&members[i], uint64(i/2))
	}
	for i := range members[2:] {
		s.Remove(&members[2+i])
	}
	if m := s.First(0); m.Value+m.Another().Value != 1 || s.First(1) != nil || len(s.buckets) > 8*fewestBuckets {
		t.Errorf("%d members are left in %d buckets", s.size, len(s.buckets))
	}
}
