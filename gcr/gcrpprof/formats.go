package gcrpprof

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// A format says what one of the two profiles holds. Saved profiles must stay readable. Readers find values
// and labels by name, so new ones may be added but none renamed.
type format struct {
	name     string
	version  string // is in a comment of the protobuf, and in the "format" line of the text
	types    []valueType
	chief    int // the index of the default type
	labels   func(*figures.Key) map[string]string
	samples  *figures.Profile
	rate     func() int
	duration func() time.Duration // for how long samples have been taken; zero if that is not known
	notes    func() []string      // each is "key=value", and is a comment of the protobuf and a line of the text
}

type valueType struct{ name, unit string }

var restriction = format{
	name: "restriction", version: "1",
	types: []valueType{
		figures.Contentions:    {"contentions", "count"},
		figures.Passivations:   {"passivations", "count"},
		figures.IdleAdmissions: {"idle_admissions", "count"},
		figures.TurnAdmissions: {"turn_admissions", "count"},
		figures.Acquisitions:   {"acquisitions", "count"},
		figures.ActiveSum:      {"active_sum", "count"},
		figures.SpinNanos:      {"spinning", "nanoseconds"},
		figures.PassiveNanos:   {"passive", "nanoseconds"},
	},
	chief: figures.PassiveNanos,
	labels: func(k *figures.Key) map[string]string {
		labels := lockLabel(k)
		labels["node"] = strconv.Itoa(int(k.Node))
		if k.Off {
			labels["restriction"] = "off"
		}
		return labels
	},
	samples: &figures.Restriction, rate: figures.WaitRate, duration: func() time.Duration { return 0 },
	notes: func() []string { return nil },
}

var holds = format{
	name: "holds", version: "1",
	types: []valueType{figures.HoldCount: {"holds", "count"}, figures.HeldNanos: {"held", "nanoseconds"}},
	chief: figures.HeldNanos,
	labels: func(k *figures.Key) map[string]string {
		labels := lockLabel(k)
		if k.Read {
			labels["mode"] = "read"
		}
		return labels
	},
	samples: &figures.Holds, rate: figures.HoldRate, duration: figures.HoldTime, notes: stuckLocks,
}

// stuckLocks has a note for each lock that seems stuck now. A hold is sampled only when it ends, so the samples cannot show those.
func stuckLocks() (notes []string) {
	const stuckAfter, most = time.Second, 100
	for r := range figures.All {
		oldest := max(r.OldestWait, r.OldestReadWait)
		if max(oldest, r.HeldFor) < stuckAfter || len(notes) == most {
			continue
		}
		text, _ := json.Marshal(struct { // strings and numbers cannot fail
			Lock       string        `json:"lock"`
			Site       string        `json:"site"`
			OldestWait time.Duration `json:"oldest_wait"`
			Holder     string        `json:"holder"`
			HeldFor    time.Duration `json:"held_for"`
		}{figures.AsText(r.Name), r.Site.String(), oldest, r.Holder.String(), r.HeldFor})
		notes = append(notes, "stuck="+string(text))
	}
	return notes
}

// upToLabel is the numeric label that has the upper bound of a sample's holds, in nanoseconds.
const upToLabel = "up_to"

// lockLabel returns labels with the lock's name, if it has one. A string in a protobuf must be UTF-8.
func lockLabel(k *figures.Key) map[string]string {
	if k.Lock == "" {
		return map[string]string{}
	}
	return map[string]string{"lock": figures.AsText(k.Lock)}
}

func (f *format) typeNames() string {
	var names []string
	for _, t := range f.types {
		names = append(names, t.name)
	}
	return strings.Join(names, " ")
}
