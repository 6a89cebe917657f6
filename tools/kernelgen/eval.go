package main

import (
	"cmp"
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strconv"
)

// A value is what an expression of a description stands for.
type value interface{ isValue() }

type (
	group []value // an array, a struct, or several results; never changed in place
	slice struct {
		name string
		elem kind
	}
	total string // a named result of a vector kernel
)

func (*node) isValue() {}
func (index) isValue() {}
func (group) isValue() {}
func (slice) isValue() {}
func (total) isValue() {}

// A scope holds the variables of one call.
type scope map[types.Object]value

// sorted returns the variables in the order of their declaration, so that the output is reproducible.
func (s scope) sorted() []types.Object {
	return slices.SortedFunc(maps.Keys(s), func(a, b types.Object) int { return cmp.Compare(a.Pos(), b.Pos()) })
}

// An evaluator runs a description on symbols and records the operations in a graph.
type evaluator struct {
	*source
	*graph
	target *target // nil for the Go twin
	vector bool
	vars   scope
	guard  *node // the lanes that reach the current statement
	names  namer
	calls  int // depth
}

// A namer hands out identifiers that are not yet in use.
type namer map[string]bool

func (used namer) fresh(stem string) string {
	name := stem
	for i := 1; used[name]; i++ {
		name = stem + strconv.Itoa(i)
	}
	used[name] = true
	return name
}

// evaluate returns the graph of kernel k for one target, and the identifiers that the graph uses.
func (s *source) evaluate(k *kernel, t *target) (*graph, namer) {
	g := newGraph()
	e := &evaluator{source: s, graph: g, target: t, vector: k.vector, vars: scope{}, guard: g.truth(true), names: namer{"_": true}}
	for p := range k.signature.Params().Variables() {
		e.vars[p] = e.parameter(p)
	}
	for r := range k.signature.Results().Variables() {
		e.vars[r], e.names[r.Name()] = e.zero(r, r.Type()), true
		if k.vector {
			if r.Name() == "" || kindOf(r.Type()) != float {
				panic(refuse(r, "the results of a vector kernel must be named float64 sums"))
			}
			e.vars[r] = total(r.Name())
		}
	}
	result := e.run(k.decl.Body.List)
	if k.vector {
		k.checkTotals(result)
	} else {
		leaves(result, func(v value) value {
			g.results = append(g.results, lane(k.decl, v))
			return v
		})
	}
	g.prune()
	return g, e.names
}

func (e *evaluator) parameter(p *types.Var) value {
	e.names[p.Name()] = true
	if s, ok := p.Type().(*types.Slice); ok && e.vector && (kindOf(s.Elem()) == float || kindOf(s.Elem()) == word) {
		return slice{p.Name(), kindOf(s.Elem())}
	}
	if isInt(p.Type()) {
		return index{p.Name(): 1}
	}
	if k := kindOf(p.Type()); k == float || k == word {
		return e.pure(node{op: opParam, kind: k, name: p.Name()})
	}
	panic(refuse(p, "a kernel takes float64, uint64 and int, and a vector kernel also []float64 and []uint64"))
}

func kindOf(t types.Type) kind {
	if b, ok := types.Default(t).Underlying().(*types.Basic); ok {
		return map[types.BasicKind]kind{types.Float64: float, types.Uint64: word, types.Bool: mask}[b.Kind()]
	}
	return void
}

func isInt(t types.Type) bool { return types.Default(t).Underlying() == types.Typ[types.Int] }

// zero returns the zero value of t.
func (e *evaluator) zero(at positioned, t types.Type) value {
	parts := group{}
	switch t := t.Underlying().(type) {
	case *types.Array:
		for range t.Len() {
			parts = append(parts, e.zero(at, t.Elem()))
		}
		return parts
	case *types.Struct:
		for f := range t.Fields() {
			parts = append(parts, e.zero(at, f.Type()))
		}
		return parts
	case *types.Slice:
		return parts
	}
	if isInt(t) {
		return index{}
	}
	if kindOf(t) == void {
		panic(refuse(at, "type %s is not supported", t))
	}
	return e.constant(kindOf(t), 0)
}

// leaves returns v with f applied to each of its parts.
func leaves(v value, f func(value) value) value {
	parts, ok := v.(group)
	if !ok {
		return f(v)
	}
	mapped := make(group, len(parts))
	for i, part := range parts {
		mapped[i] = leaves(part, f)
	}
	return mapped
}

// choose returns a where cond holds and b elsewhere.
func (e *evaluator) choose(at ast.Node, cond *node, a, b value) value {
	switch a := a.(type) {
	case *node:
		return e.apply(opSelect, cond, a, lane(at, b))
	case group:
		parts := make(group, len(a))
		for i := range a {
			parts[i] = e.choose(at, cond, a[i], b.(group)[i])
		}
		return parts
	case index:
		if maps.Equal(a, b.(index)) {
			return a
		}
	default:
		if a == b {
			return a
		}
	}
	panic(refuse(at, "an int or a slice must be the same on both sides of a branch"))
}

// lane returns v as a float64, uint64 or bool.
func lane(at ast.Node, v value) *node {
	n, ok := v.(*node)
	if !ok {
		panic(refuse(at, "a float64, uint64 or bool is needed here; a sum can only be added to"))
	}
	return n
}

// known returns v as an int that is known now.
func known(at ast.Node, v value) int {
	if i, ok := v.(index); ok {
		if c, ok := i.constant(); ok {
			return c
		}
	}
	panic(refuse(at, "a constant int is needed here"))
}
