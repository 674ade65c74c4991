package scratch

import (
	"cmp"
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

// versionText returns l's version, and says if its files differ from that version's.
func (l Library) versionText(ctx context.Context) string {
	dir := l.Dir
	if _, version, _ := strings.Cut(filepath.Base(dir), "@"); semver.IsValid(cmp.Or(l.Version, version)) {
		return cmp.Or(l.Version, version)
	}
	git := func(args ...string) string {
		out, _ := exec.CommandContext(ctx, "git", append([]string{"--no-optional-locks", "-C", dir}, args...)...).Output()
		return strings.TrimSpace(string(out))
	}
	commit, seconds, _ := strings.Cut(git("-c", "log.showSignature=false", "log", "-1", "--format=%H %ct"), " ")
	when, err := strconv.ParseInt(seconds, 10, 64)
	if err != nil || dir == "" || git("rev-parse", "--show-prefix") != "" { // a copy inside another repository has that one's commits
		return unknownVersion
	}
	version := module.PseudoVersion("v0", "", time.Unix(when, 0), commit[:12])
	if git("status", "--porcelain") != "" {
		version += "+dirty"
	}
	return version
}
