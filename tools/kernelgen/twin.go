package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// partialSums is how many partial sums a total keeps: element i goes to the (i mod 32)th on every path, and they
// are then added by halves. It fills four AVX-512 registers, which is enough to hide the latency of an addition.
const partialSums = 32

// A twin prints a graph as portable Go. Every product is wrapped in float64, which forbids fusing it.
type twin struct {
	strings.Builder
	names namer
	vars  map[*node]string
	sums  map[string]string
	arms  map[*node]*arm
}

// An arm is one side of a selection. What only that side needs is computed inside it.
type arm struct {
	parent    *arm
	selection *node
	side      int
}

func (t *twin) line(format string, args ...any) { fmt.Fprintf(t, format+"\n", args...) }

// twinBody returns the statements of k's Go version.
func twinBody(k *kernel, g *graph, names namer) string {
	names["v"] = true
	t := &twin{names: names, vars: map[*node]string{}, sums: map[string]string{}, arms: placeInArms(g)}
	var results []string
	for _, sum := range k.totals() {
		t.sums[sum] = names.fresh(sum + "Parts")
		t.line("var %s [%d]float64", t.sums[sum], partialSums)
		results = append(results, t.sums[sum]+"[0]")
	}
	t.block(g.root, nil)
	for _, sum := range k.totals() {
		half, i := names.fresh("half"), names.fresh("i")
		t.line("for %[1]s := %[2]d; %[1]s > 0; %[1]s /= 2 {", half, partialSums/2)
		t.line("for %[1]s := range %[2]s { %[3]s[%[1]s] += %[3]s[%[1]s+%[2]s] }\n}", i, half, t.sums[sum])
	}
	for _, n := range g.results {
		results = append(results, t.operand(n))
	}
	if len(results) > 0 {
		t.line("return %s", strings.Join(results, ", "))
	}
	return t.String()
}

// placeInArms finds, for each node, the innermost arm that holds all its uses; nil is the block itself.
func placeInArms(g *graph) map[*node]*arm {
	arms := map[*node]*arm{}
	use := func(n *node, in *arm) {
		if before, seen := arms[n]; seen {
			in = commonArm(before, in)
		}
		arms[n] = in
	}
	var all []*node
	g.root.walk(func(n *node) {
		all = append(all, n)
		if n.op == opLoad { // a store may come between the load and the arm
			use(n, nil)
		}
		if n.op == opLoop {
			for _, c := range n.body.carried {
				use(c.first, nil)
				use(c.next, nil)
			}
		}
	})
	for _, n := range g.results {
		use(n, nil)
	}
	for _, n := range slices.Backward(all) {
		for i, a := range n.args {
			switch {
			case a.block != n.block:
				use(a, nil)
			case n.op == opSelect && i > 0:
				use(a, &arm{arms[n], n, i})
			default:
				use(a, arms[n])
			}
		}
	}
	return arms
}

func (a *arm) same(b *arm) bool {
	return a == b || a != nil && b != nil && a.selection == b.selection && a.side == b.side
}

func commonArm(a, b *arm) *arm {
	for ; a != nil; a = a.parent {
		for c := b; c != nil; c = c.parent {
			if a.same(c) {
				return a
			}
		}
	}
	return nil
}

func (t *twin) block(b *block, in *arm) {
	for _, n := range b.nodes {
		if t.arms[n].same(in) {
			t.node(n)
		}
	}
}

func (t *twin) node(n *node) {
	switch n.op {
	case opConst, opParam, opCarry:
	case opResult:
		t.vars[n] = t.vars[n.carry]
	case opStore:
		t.line("%s[%s] = %s", n.name, n.at, t.operand(n.args[0]))
	case opTotal:
		t.line("%s[%s%%%d] += %s", t.sums[n.name], n.block.lane(), partialSums, t.operand(n.args[0]))
	case opLoop:
		t.loop(n.body)
	case opMin, opMax:
		a, b := t.operand(n.args[0]), t.operand(n.args[1])
		v := t.define(n, n.args[1])
		t.line("if %s %s %s { %s = %s }", a, map[op]string{opMin: "<", opMax: ">"}[n.op], b, v, a)
	case opSelect:
		t.line("var %s %s", t.name(n), typeNames[n.kind])
		for side, opening := range []string{"if " + t.operand(n.args[0]) + " {", "} else {"} {
			t.line("%s", opening)
			t.block(n.block, &arm{selection: n, side: side + 1})
			t.line("%s = %s", t.vars[n], t.operand(n.args[side+1]))
		}
		t.line("}")
	default:
		t.line("%s := %s", t.name(n), t.expression(n))
	}
}

func (t *twin) loop(b *block) {
	var variables, next []string
	for _, c := range b.carried {
		variables = append(variables, t.define(c.variable, c.first))
	}
	counted := false
	b.walk(func(n *node) {
		counted = counted || n.at.degree(b.counter) > 0 || n.op == opTotal && b.depth == 1
	})
	if counted {
		t.line("for %s := range %s {", b.counter, b.count)
	} else {
		t.line("for range %s {", b.count)
	}
	t.block(b, nil)
	for _, c := range b.carried {
		next = append(next, t.operand(c.next))
	}
	if len(next) > 0 {
		t.line("%s = %s", strings.Join(variables, ", "), strings.Join(next, ", "))
	}
	t.line("}")
}

func (t *twin) name(n *node) string {
	t.vars[n] = t.names.fresh("v")
	return t.vars[n]
}

// define declares n's variable with the value of from.
func (t *twin) define(n, from *node) string {
	v := t.operand(from)
	if from.isConst() {
		v = typeNames[n.kind] + "(" + v + ")"
	}
	t.line("%s := %s", t.name(n), v)
	return t.vars[n]
}

var typeNames = map[kind]string{float: "float64", word: "uint64", mask: "bool"}

var spellings = map[op]string{
	opAdd: "%s + %s", opSub: "%s - %s", opMul: "%s * %s", opMul32: "%s * %s", opDiv: "%s / %s", opNeg: "-%s",
	opFMA: "math.FMA(%s, %s, %s)", opFMS: "math.FMA(%s, %s, -%s)", opFNM: "math.FMA(-%s, %s, %s)",
	opAbs: "math.Abs(%s)", opSqrt: "math.Sqrt(%s)", opFloor: "math.Floor(%s)", opRound: "math.RoundToEven(%s)",
	opAnd: "%s & %s", opOr: "%s | %s", opXor: "%s ^ %s", opAndNot: "%s &^ %s", opNot: "!%s",
	opLess: "%s < %s", opLessEq: "%s <= %s", opEqual: "%s == %s",
}

func (t *twin) expression(n *node) string {
	args := make([]any, len(n.args))
	for i, a := range n.args {
		args[i] = t.operand(a)
	}
	format := spellings[n.op]
	switch {
	case n.op == opLoad:
		return fmt.Sprintf("%s[%s]", n.name, n.at)
	case n.op == opIndex:
		return fmt.Sprintf("%s(%s)", typeNames[n.kind], n.at)
	case n.op == opCast:
		format = map[kind]string{float: "math.Float64frombits(%s)", word: "math.Float64bits(%s)"}[n.kind]
	case n.op == opShl || n.op == opShr || n.op == opRotate:
		format, args = map[op]string{opShl: "%s << %d", opShr: "%s >> %d", opRotate: "bits.RotateLeft64(%s, %d)"}[n.op], append(args, n.bits)
	case n.kind == mask && (n.op == opAnd || n.op == opOr):
		format = map[op]string{opAnd: "%s && %s", opOr: "%s || %s"}[n.op]
	case n.kind == float && (n.op == opMul || n.op == opDiv):
		format = "float64(" + format + ")"
	}
	return fmt.Sprintf(format, args...)
}

func (t *twin) operand(n *node) string {
	switch x := n.number(); {
	case n.op == opParam:
		return n.name
	case !n.isConst():
		return t.vars[n]
	case n.kind == mask:
		return strconv.FormatBool(n.bits == 1)
	case n.kind == word:
		return fmt.Sprintf("%#x", n.bits)
	case math.IsNaN(x) || math.IsInf(x, 0) || n.bits == 1<<63:
		return fmt.Sprintf("math.Float64frombits(%#x)", n.bits)
	case x < 0:
		return fmt.Sprintf("(%v)", x)
	default:
		return fmt.Sprint(x)
	}
}
