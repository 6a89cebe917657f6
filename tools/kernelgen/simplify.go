package main

import (
	"math"
	"slices"
)

// simplify returns a cheaper node with exactly the same value as o of args, or nil.
func (g *graph) simplify(o op, args []*node) *node {
	a := args[0]
	switch {
	case o == opSelect && a.isConst():
		return args[2-a.bits]
	case o == opSelect && args[1] == args[2]:
		return args[1]
	case o == opSelect && a.op == opNot:
		return g.apply(opSelect, a.args[0], args[2], args[1])
	case o == opSelect && args[1].kind == mask:
		return g.apply(opOr, g.apply(opAnd, a, args[1]), g.apply(opAnd, g.apply(opNot, a), args[2]))
	case !slices.ContainsFunc(args, func(n *node) bool { return !n.isConst() }):
		return g.fold(o, args)
	case o == opFMA && a.op == opNeg:
		return g.apply(opFNM, a.args[0], args[1], args[2])
	case o == opFMA && args[2].op == opNeg:
		return g.apply(opFMS, a, args[1], args[2].args[0])
	case a.kind == mask && (o == opAnd || o == opOr):
		for i, c := range args {
			if c.isConst() && (c.bits == 1) == (o == opAnd) {
				return args[1-i]
			} else if c.isConst() {
				return c
			}
		}
	case o == opMul && a.kind == word && a.narrow() && args[1].narrow():
		return g.apply(opMul32, args...)
	}
	return nil
}

// narrow reports whether a word is certain to be below 2³².
func (n *node) narrow() bool {
	switch n.op {
	case opConst:
		return n.bits < 1<<32
	case opShr:
		return n.bits >= 32 || n.args[0].narrow()
	case opAnd:
		return n.args[0].narrow() || n.args[1].narrow()
	case opOr, opXor:
		return n.args[0].narrow() && n.args[1].narrow()
	}
	return false
}

// fold computes an operation on constants. It covers all that Go would otherwise evaluate in the twin by its
// rules for constant expressions, which are not those of the processor.
func (g *graph) fold(o op, args []*node) *node {
	a, b := args[0], args[len(args)-1]
	if a.kind == float {
		x, y := a.number(), b.number()
		if v, ok := map[op]bool{opLess: x < y, opLessEq: x <= y, opEqual: x == y}[o]; ok {
			return g.truth(v)
		}
		values := map[op]float64{
			opAdd: x + y, opSub: x - y, opMul: x * y, opDiv: x / y, opNeg: -x, opAbs: math.Abs(x), opSqrt: math.Sqrt(x),
		}
		if v, ok := values[o]; ok {
			return g.number(v)
		}
		return nil
	}
	x, y := a.bits, b.bits
	if o == opEqual {
		return g.truth(x == y)
	}
	return g.constant(a.kind, map[op]uint64{
		opAdd: x + y, opSub: x - y, opMul: x * y, opMul32: x * y,
		opAnd: x & y, opOr: x | y, opXor: x ^ y, opAndNot: x &^ y, opNot: 1 - x,
	}[o])
}
