//go:build gcrcheck

package gate

// Prepare leaves the counters of an empty g about to wrap.
func (g *Gate) Prepare() {
	for i := range g.lists.count() {
		g.lists.at(i).Prepare()
	}
}

// AtRest reports whether nobody is at g.
func (g *Gate) AtRest() bool {
	for i := range g.lists.count() {
		if !g.lists.at(i).AtRest() {
			return false
		}
	}
	return g.census == Census{}
}
