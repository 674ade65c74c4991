package main

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/pprof/profile"
)

// Some holds of one length, in a profile of one second.
type someHolds struct {
	function string
	count    int64
	each     time.Duration
}

func holdsText(holds ...someHolds) []byte {
	text := "--- holds:\nformat=1\nduration=1000000000\nvalues=holds held\n"
	for _, h := range holds {
		text += fmt.Sprintf("%d %d @ 0x1\n# labels: {\"lock\":\"l\",\"up_to\":\"%d\"}\n# 0x1 %s+0x1 a.go:1\n", h.count, h.count*int64(h.each), h.each, h.function)
	}
	return []byte(text)
}

func waitsText(goroutines float64, restriction string) []byte {
	return fmt.Appendf(nil, "--- restriction:\nvalues=%s\n9 9 0 9 0 9 0 %.0f @ 0x1\n# labels: {\"lock\":\"l\",\"restriction\":%q}\n# 0x1 main.f+0x1 a.go:1\n",
		strings.Join(valuesOf(restrictionProfile), " "), goroutines*1e9, restriction)
}

func TestAdvice(t *testing.T) {
	quick, slow := someHolds{"main.quick", 8e6, 100}, someHolds{"main.slow", 200_000, 4 * time.Microsecond}
	light, stalls := someHolds{"main.quick", 1e6, 100}, someHolds{"main.stall", 40, 5 * time.Millisecond}
	for _, c := range []struct {
		holds, waits []byte
		want         string
	}{
		{holdsText(quick), waitsText(50, ""), "Keep gcr: "},
		{holdsText(quick), waitsText(50, "off"), "Keep gcr, and switch it on"},
		{holdsText(quick), waitsText(0.5, ""), "no crowd"},
		{holdsText(quick), nil, "A restriction profile of the same time"},
		{holdsText(slow, light), waitsText(50, ""), "Shorten or batch the section in main.slow."},
		{holdsText(slow), waitsText(0.01, ""), "Leave it alone: hardly any"},
		{holdsText(light), waitsText(50, ""), "Leave it alone: it is not the bottleneck, so"},
		{holdsText(light, stalls), []byte("--- restriction:\nformat=1\n"), "has no sample of it"},
		{holdsText(stalls), waitsText(0.01, ""), "Shorten or batch the section in main.stall."},
		{holdsText(light), nil, "Leave it alone: it is not the bottleneck."},
		{holdsText(light, stalls), waitsText(5, ""), "Shorten or batch the section in main.stall."},
	} {
		args := []string{save(t, c.holds)}
		if c.waits != nil {
			args = append(args, save(t, c.waits))
			expect(t, gcrprof(args[1], args[0]), c.want)
		}
		expect(t, gcrprof(args...), c.want)
	}
}

func TestHoldsAreSummedUp(t *testing.T) {
	before := save(t, holdsText(someHolds{"main.f", 9800, 10 * time.Microsecond}, someHolds{"main.f", 190, time.Millisecond}, someHolds{"main.g", 1, 12 * time.Millisecond}))
	expect(t, strings.Join(strings.Fields(gcrprof(before)), " "), "Held 30% of the time, in 9991 holds",
		"median hold is 10µs, the 99th percentile 1ms, and the longest about 12ms", "96% 10µs 1ms main.f (a.go:1) 4% 12ms 12ms main.g")
	after := save(t, holdsText(someHolds{"main.f", 1000, time.Microsecond}))
	expect(t, strings.Join(strings.Fields(gcrprof(before, after)), " "), "main.f 28.8% -> 0.1% 9990 -> 1000 10µs -> 1µs")
}

func TestStuckLockComesFirst(t *testing.T) {
	const note = `stuck={"lock":"l","oldest_wait":3000000000,"holder":"a.go:7","held_for":4000000000}` + "\nvalues="
	for _, holds := range [][]byte{holdsText(), holdsText(someHolds{"main.f", 10, 100})} {
		out := gcrprof(save(t, bytes.Replace(holds, []byte("values="), []byte(note), 1)))
		expect(t, out, `Lock "l" seems stuck`, "waiting for 3s", "taken 4s ago, at a.go:7")
		if strings.Contains(out, "Leave it alone") {
			t.Error(out)
		}
	}
}

func TestTextThatIsCutBetweenSamplesIsRefused(t *testing.T) {
	text := sampleFile("holds-v1.txt")
	expect(t, gcrprof(save(t, text[:bytes.Index(text, []byte("\n\n"))+2])), "cut short")
}

func TestMutexProfileClaimsNothingOfHolds(t *testing.T) {
	const text = "--- mutex:\ncycles/second=1000\n9000 5 @ 0x1 0x2 0x3\n# 0x1 sync.(*Mutex).Unlock+0x1 m.go:1\n# 0x2 main.f+0x1 /a b/$(x).go:1\n"
	out := gcrprof(save(t, []byte(text)))
	expect(t, out, "but not what holds a lock", "-site '/a b/$(x).go:1' build")
	if strings.Contains(out, "long holds") {
		t.Error(out)
	}
}

func TestUnitOfASampleCounts(t *testing.T) {
	for unit, want := range map[string]string{"microseconds": "40.2s", "us": "40.2s", "milliseconds": "40200s", "bytes": `"bytes", which is not a unit of time`} {
		p := must(profile.ParseData(sampleFile("mutex-sync.pb.gz")))
		p.SampleType[1].Unit = unit
		for _, s := range p.Sample {
			s.Value[1] /= 1000
		}
		var data bytes.Buffer
		must(0, p.Write(&data))
		expect(t, gcrprof(save(t, data.Bytes())), want)
	}
}
