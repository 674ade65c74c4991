package gcr

import (
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// fatal ends the program. The checker gets a panic, so that it can print the schedule.
func fatal(msg string) {
	if step.Checked {
		panic(msg)
	}
	runtimehooks.Fatal(msg)
}
