//go:build gcrcheck

package policy

// StartAt gives a new Governor another size to start from.
func (g *Governor) StartAt(limit int) { g.limit = limit }
