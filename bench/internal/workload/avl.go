package workload

// treeKeys is the paper's key range. The tree stays about half full.
const treeKeys = 4096

// A tree is a sequential AVL tree.
type tree struct{ root *avlNode }

type avlNode struct {
	child      [2]*avlNode
	key, value int32
	height     int32
}

func (t *tree) fill() {
	w := newWorkers(1)[0]
	for size := 0; size < treeKeys/2; {
		if key := int32(w.next() % treeKeys); t.find(key) == nil {
			t.root = t.root.insert(key)
			size++
		}
	}
}

// apply does the operation that random selects: 80% lookups, 10% inserts and 10% removes.
func (t *tree) apply(random uint64) {
	key := int32(random % treeKeys)
	switch random >> 32 % 10 {
	case 0:
		t.root = t.root.insert(key)
	case 1:
		t.root = t.root.remove(key)
	default:
		t.find(key)
	}
}

//go:noinline
func (t *tree) find(key int32) *avlNode {
	n := t.root
	for n != nil && n.key != key {
		n = n.child[n.side(key)]
	}
	return n
}

func (n *avlNode) side(key int32) int {
	if key > n.key {
		return 1
	}
	return 0
}

func (n *avlNode) insert(key int32) *avlNode {
	switch {
	case n == nil:
		return &avlNode{key: key, value: key, height: 1}
	case key == n.key:
		return n
	}
	side := n.side(key)
	return n.with(side, n.child[side].insert(key))
}

func (n *avlNode) remove(key int32) *avlNode {
	switch {
	case n == nil:
		return nil
	case key != n.key:
		side := n.side(key)
		return n.with(side, n.child[side].remove(key))
	case n.child[0] == nil:
		return n.child[1]
	case n.child[1] == nil:
		return n.child[0]
	}
	next := n.child[1]
	for next.child[0] != nil {
		next = next.child[0]
	}
	n.key, n.value = next.key, next.value
	return n.with(1, n.child[1].remove(next.key))
}

// with sets a child of n and returns the rebalanced subtree. It writes only what
// changes, as a write takes the node from every other core's cache.
func (n *avlNode) with(side int, child *avlNode) *avlNode {
	if n.child[side] != child {
		n.child[side] = child
	}
	for heavy := range 2 {
		if top := n.child[heavy]; top.depth() > n.child[1-heavy].depth()+1 {
			if top.child[1-heavy].depth() > top.child[heavy].depth() {
				n.child[heavy] = top.rotate(1 - heavy)
			}
			return n.rotate(heavy)
		}
	}
	n.measure()
	return n
}

// rotate lifts n's child on the given side above it.
func (n *avlNode) rotate(side int) *avlNode {
	top := n.child[side]
	n.child[side], top.child[1-side] = top.child[1-side], n
	n.measure()
	top.measure()
	return top
}

func (n *avlNode) measure() {
	if height := 1 + max(n.child[0].depth(), n.child[1].depth()); height != n.height {
		n.height = height
	}
}

func (n *avlNode) depth() int32 {
	if n == nil {
		return 0
	}
	return n.height
}
