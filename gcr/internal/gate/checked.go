//go:build gcrcheck

package gate

// Prepare leaves the counters of an empty g about to wrap.
func (g *Gate) Prepare() {
	for i := range g.lines.count() {
		g.lines.at(i).Prepare()
	}
}

// AtRest reports whether nobody is at g.
func (g *Gate) AtRest() bool {
	for i := range g.lines.count() {
		if !g.lines.at(i).AtRest() {
			return false
		}
	}
	return g.census == Census{Resumed: g.census.Resumed}
}
