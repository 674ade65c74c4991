package observe

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

// keepSaving writes both profiles to dir again and again, for a program that serves no HTTP. Go has no way to run code as a program ends.
func keepSaving(dir string) {
	const every = 250 * time.Millisecond
	err := os.MkdirAll(dir, 0o777)
	for err == nil {
		time.Sleep(every)
		err = errors.Join(save(dir, "holds.pb.gz", gcrpprof.WriteHolds), save(dir, "restriction.pb.gz", gcrpprof.Write))
	}
	fmt.Fprintln(os.Stderr, "gcr: no more profiles are saved in GCRLOCK_PROFILES:", err)
}

// save replaces a file in one step, since the program may end at any moment.
func save(dir, name string, write func(io.Writer) error) error {
	unfinished := filepath.Join(dir, fmt.Sprint(".", name, ".", os.Getpid()))
	f, err := os.Create(unfinished)
	if err != nil {
		return err
	}
	if err := errors.Join(write(f), f.Close()); err != nil {
		return err
	}
	return os.Rename(unfinished, filepath.Join(dir, name))
}
