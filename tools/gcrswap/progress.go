package main

import (
	"fmt"
	"os"
)

func onTerminal() bool {
	info, err := os.Stderr.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// progress says what compare is doing. On a terminal it replaces the last line, and "" clears that. A log gets a line for each step.
func progress(text string) {
	if onTerminal() {
		detail(text)
	} else if text != "" {
		fmt.Fprintln(os.Stderr, "gcrswap:", text)
	}
}

// detail is progress that only a terminal shows.
func detail(text string) {
	if onTerminal() {
		fmt.Fprintf(os.Stderr, "\r%-72.72s\r", text)
	}
}
