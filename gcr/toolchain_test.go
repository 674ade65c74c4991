//go:build !gcrcheck

package gcr

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// goTool returns what the go command prints for the given arguments.
func goTool(t *testing.T, arch string, args ...string) string {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "GOOS=linux", "GOARCH="+arch)
	out, _ := cmd.CombinedOutput()
	return string(out)
}

func TestFastPathsInline(t *testing.T) {
	for _, arch := range []string{"amd64", "arm64"} {
		out := goTool(t, arch, "build", "-gcflags=-m", ".")
		// An RWMutex's Unlock is one call, as sync's is.
		for _, method := range []string{"(*Mutex).Lock", "(*Mutex).Unlock", "(*RWMutex).Lock", "(*RWMutex).RLock", "(*RWMutex).RUnlock"} {
			if !strings.Contains(out, "can inline "+method+"\n") {
				t.Errorf("%s does not inline on %s", method, arch)
			}
		}
	}
}

func TestVetReportsCopies(t *testing.T) {
	out := goTool(t, "amd64", "vet", "./testdata/copies")
	for _, lock := range []string{"Mutex", "RWMutex", "Locker", "Cond"} {
		if !strings.Contains(out, "copy"+lock+" passes lock by value") {
			t.Errorf("vet missed a copied %s:\n%s", lock, out)
		}
	}
}

func TestLinksOnlyStandardLibraryAndXSys(t *testing.T) {
	out := goTool(t, "amd64", "list", "-deps", "-f", "{{if or .CgoFiles (not .Standard)}}{{.ImportPath}}{{end}}", ".")
	for pkg := range strings.FieldsSeq(out) {
		ours := strings.HasPrefix(pkg, "github.com/gcrlock/gcrlock/") && !strings.HasSuffix(pkg, "/sim")
		if !ours && !strings.HasPrefix(pkg, "golang.org/x/sys/") {
			t.Errorf("gcr links %s", pkg)
		}
	}
}

// A new goroutine has about a kilobyte of stack to use. If parking outgrows that, each
// request of a server pays microseconds for a copy. If waking at the gate does, each of a crowd.
func TestParkingTakesLittleStack(t *testing.T) {
	out := goTool(t, "amd64", "build", "-gcflags=-S",
		"./internal/engine", "./internal/base", "./internal/waitlist", "./internal/gate", "./internal/advice")
	for most, calls := range map[int][]string{
		288: {"engine.Acquire", "engine.(*waiter).passQueue", "base.(*Queue).Wait", "waitlist.(*Guard).Park"},
		512: {"engine.Acquire", "engine.(*waiter).passGate", "engine.(*watcher).look",
			"advice.(*Adviser).Course", "advice.(*Adviser).Observe"},
	} {
		total := 0
		for _, function := range calls {
			frame := regexp.MustCompile(regexp.QuoteMeta(function) + ` STEXT .*locals=0x(\w+)`).FindStringSubmatch(out)
			if frame == nil {
				t.Fatalf("no frame for %s", function)
			}
			size, _ := strconv.ParseInt(frame[1], 16, 0)
			total += int(size)
		}
		if total > most {
			t.Errorf("%d bytes of frames in %v, and %d are allowed", total, calls, most)
		}
	}
}
