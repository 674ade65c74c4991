package scratch

import (
	"context"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/module"
	"golang.org/x/mod/semver"
)

// unknownVersion is that of a library that is neither in the module cache nor a git clone.
const unknownVersion = "v0.0.0"

// versionOf returns the version of the library in dir, and whether its files differ from that version's.
func versionOf(ctx context.Context, dir string) (version string, modified bool) {
	if _, version, _ := strings.Cut(filepath.Base(dir), "@"); semver.IsValid(version) {
		return version, false
	}
	git := func(args ...string) string {
		out, _ := exec.CommandContext(ctx, "git", append([]string{"--no-optional-locks", "-C", dir}, args...)...).Output()
		return strings.TrimSpace(string(out))
	}
	commit, seconds, _ := strings.Cut(git("-c", "log.showSignature=false", "log", "-1", "--format=%H %ct"), " ")
	when, err := strconv.ParseInt(seconds, 10, 64)
	if err != nil || git("rev-parse", "--show-prefix") != "" { // a copy inside another repository has that one's commits
		return unknownVersion, false
	}
	return module.PseudoVersion("v0", "", time.Unix(when, 0), commit[:12]), git("status", "--porcelain") != ""
}
