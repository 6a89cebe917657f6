package main

import (
	"fmt"
	"math"
	"slices"
)

// A kind is the type of a lane.
type kind int

const (
	void kind = iota
	float
	word // uint64
	mask // bool
)

type op int

const (
	opConst  op = iota
	opParam     // a scalar parameter
	opIndex     // an int, converted
	opLoad      // name[at]
	opStore     // name[at] = args[0]
	opTotal     // name += args[0], over all elements
	opLoop      // runs body
	opCarry     // a variable of a loop, as an iteration begins
	opResult    // the same, after the loop; carry is its opCarry
	opCast      // the same bits as another kind
	opAdd
	opSub
	opMul
	opDiv
	opMin // a < b ? a : b
	opMax // a > b ? a : b
	opFMA // a·b + c
	opFMS // a·b − c
	opFNM // c − a·b
	opNeg
	opAbs
	opSqrt
	opFloor
	opRound
	opScale // a·2ᵇ, on AVX-512 only
	opAnd
	opOr
	opXor
	opAndNot // a &^ b
	opNot
	opShl // by bits
	opShr
	opRotate
	opMul32 // of words below 2³²
	opLess
	opLessEq
	opEqual
	opSelect // a ? b : c
)

// A node is one operation on a lane.
type node struct {
	op     op
	kind   kind
	args   []*node
	bits   uint64 // a constant, or a shift
	name   string // a parameter
	at     index
	carry  *node
	body   *block
	block  *block // where it is computed
	varies bool   // from lane to lane
	live   bool
}

// A block is the code before the loops, or the body of one.
type block struct {
	parent  *block
	depth   int // 1 is the loop over the lanes
	counter string
	count   index
	nodes   []*node
	carried []carried
}

// A carried variable passes from one iteration of an inner loop to the next.
type carried struct{ variable, first, next *node }

// A graph is one kernel's operations. Each is computed once, and outside every loop that does not affect it.
type graph struct {
	root, current *block
	known         map[string]*node
	epoch         int     // counts stores and loop boundaries, across which a load cannot be reused
	results       []*node // of a scalar kernel
}

func newGraph() *graph {
	root := &block{}
	return &graph{root: root, current: root, known: map[string]*node{}}
}

// add appends n to a block.
func (b *block) add(n node) *node {
	n.block = b
	b.nodes = append(b.nodes, &n)
	return &n
}

// pure returns the node that computes n, which has no effects.
func (g *graph) pure(n node) *node {
	key, home := fmt.Sprint(n.op, n.kind, n.bits, n.name, n.at), g.root
	if n.op == opLoad || n.op == opIndex {
		key, home = fmt.Sprint(key, "@", g.epoch), g.current
	}
	for _, a := range n.args {
		key += fmt.Sprintf(" %p", a)
		n.varies = n.varies || a.varies
		if a.block.depth > home.depth {
			home = a.block
		}
	}
	if g.known[key] == nil {
		g.known[key] = home.add(n)
	}
	return g.known[key]
}

func (g *graph) constant(k kind, bits uint64) *node {
	return g.pure(node{op: opConst, kind: k, bits: bits})
}

func (g *graph) number(x float64) *node { return g.constant(float, math.Float64bits(x)) }

func (g *graph) truth(b bool) *node {
	if b {
		return g.constant(mask, 1)
	}
	return g.constant(mask, 0)
}

func (n *node) isConst() bool   { return n.op == opConst }
func (n *node) number() float64 { return math.Float64frombits(n.bits) }

// apply returns o of args.
func (g *graph) apply(o op, args ...*node) *node {
	if simpler := g.simplify(o, args); simpler != nil {
		return simpler
	}
	k := args[len(args)-1].kind
	if o == opLess || o == opLessEq || o == opEqual {
		k = mask
	}
	return g.pure(node{op: o, kind: k, args: args})
}

func (g *graph) shift(o op, x *node, by uint64) *node {
	if x.isConst() {
		left, right := x.bits<<by, x.bits>>by
		return g.constant(word, map[op]uint64{opShl: left, opShr: right, opRotate: left | x.bits>>(64-by)}[o])
	}
	return g.pure(node{op: o, kind: word, args: []*node{x}, bits: by})
}

func (g *graph) cast(k kind, x *node) *node {
	if x.isConst() {
		return g.constant(k, x.bits)
	}
	return g.pure(node{op: opCast, kind: k, args: []*node{x}})
}

// lane returns the counter of the loop over the lanes, or "" outside it.
func (b *block) lane() string {
	for b.depth > 1 {
		b = b.parent
	}
	return b.counter
}

// walk visits the live nodes of b and of the loops in it, in order.
func (b *block) walk(visit func(*node)) {
	for _, n := range b.nodes {
		visit(n)
		if n.op == opLoop {
			n.body.walk(visit)
		}
	}
}

// prune drops what no result, store or total depends on.
func (g *graph) prune() {
	for _, n := range g.results {
		n.keep()
	}
	g.root.walk(func(n *node) {
		if n.op == opStore || n.op == opTotal || n.op == opLoop {
			n.keep()
		}
	})
	g.root.sweep()
}

func (n *node) keep() {
	if n.live {
		return
	}
	n.live = true
	for _, a := range n.args {
		a.keep()
	}
	if n.op == opResult {
		n.carry.keep()
	}
	for _, c := range n.block.carried {
		if c.variable == n {
			c.first.keep()
			c.next.keep()
		}
	}
}

func (b *block) sweep() {
	b.carried = slices.DeleteFunc(b.carried, func(c carried) bool { return !c.variable.live })
	b.nodes = slices.DeleteFunc(b.nodes, func(n *node) bool { return !n.live })
	for _, n := range b.nodes {
		if n.op == opLoop {
			n.body.sweep()
		}
	}
}
