package stdlib

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestEveryStandardPackageThatGCRImportsIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	for _, system := range []string{"linux", "windows", "darwin"} {
		cmd := exec.Command("go", "list", "-deps", "-f", "{{if .Standard}}{{.ImportPath}}{{end}}", "./gcr")
		cmd.Dir, cmd.Env = "../../..", append(os.Environ(), "GOOS="+system, "GOARCH=amd64")
		out, err := cmd.Output()
		if err != nil || len(out) == 0 {
			t.Fatal(err)
		}
		for pkg := range strings.FieldsSeq(string(out)) {
			if WhyNot(pkg) == "" {
				t.Errorf("on %s gcr imports %s", system, pkg)
			}
		}
	}
	for _, pkg := range []string{"database/sql", "net/http", "log", "log/slog"} {
		if why := WhyNot(pkg); why != "" {
			t.Error(why)
		}
	}
}
