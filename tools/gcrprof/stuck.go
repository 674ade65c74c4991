package main

import (
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// A stuckLock had been held or waited for too long, at the moment when a hold profile was written.
type stuckLock struct {
	Lock       string        `json:"lock"`
	Site       string        `json:"site"`
	OldestWait time.Duration `json:"oldest_wait"`
	Holder     string        `json:"holder"`
	HeldFor    time.Duration `json:"held_for"`
}

func (p *lockProfile) addStuck(note string) error {
	var s stuckLock
	if json.Unmarshal([]byte(note), &s) != nil {
		return errTruncated
	}
	s.Lock = cutName(s.Lock)
	p.stuck = append(p.stuck, s)
	return nil
}

func (s stuckLock) print(w io.Writer) {
	if s.Lock == "" {
		fmt.Fprintf(w, "\nThe unnamed lock at %s seems stuck.\n", cutName(s.Site))
	} else {
		fmt.Fprintf(w, "\nLock %q seems stuck.\n", s.Lock)
	}
	if s.OldestWait > 0 {
		fmt.Fprintf(w, "  A goroutine has been waiting for %s.\n", short(s.OldestWait))
	}
	if s.Holder == "" {
		fmt.Fprintln(w, "  Its holder is not known. That is a reader, or else a hold rate of 1 would name it next time.")
	} else {
		fmt.Fprintf(w, "  It was taken %s ago, at %s.\n", short(s.HeldFor), cutName(s.Holder))
	}
}
