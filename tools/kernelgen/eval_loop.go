package main

import (
	"go/ast"
	"go/token"
	"go/types"
)

const (
	maxUnrolled = 1024 // stops a constant loop that does not end
	maxDepth    = 4    // of loops, one for each register that counts
)

func (e *evaluator) iterate(body *ast.BlockStmt) {
	if returns(body) {
		panic(refuse(body, "a loop cannot be left early"))
	}
	e.run(body.List)
}

// constantLoop unrolls a three-clause loop.
func (e *evaluator) constantLoop(s *ast.ForStmt) {
	e.simple(s.Init)
	for i := 0; s.Cond != nil && i < maxUnrolled; i++ {
		cond := lane(s.Cond, e.expr(s.Cond))
		if !cond.isConst() {
			break
		}
		if cond.bits == 0 {
			return
		}
		e.iterate(s.Body)
		e.simple(s.Post)
	}
	panic(refuse(s, "a three-clause loop needs constant bounds; use range for a count that is known only at run time"))
}

// rangeLoop unrolls a range of constant length, and records any other as a loop.
func (e *evaluator) rangeLoop(s *ast.RangeStmt) {
	over := e.expr(s.X)
	count, ok := over.(index)
	if !ok {
		count = length(s.X, over)
	}
	iteration := func(i index) {
		if s.Key != nil {
			e.assign(s.Key, i)
		}
		if s.Value != nil {
			e.assign(s.Value, e.elementAt(s, over, i))
		}
		e.iterate(s.Body)
	}
	if n, ok := count.constant(); ok {
		for i := range n {
			iteration(constantIndex(i))
		}
		return
	}
	e.loop(s, count, iteration)
}

// loop records a loop whose count is known at run time. The outermost runs over the lanes.
func (e *evaluator) loop(s *ast.RangeStmt, count index, iteration func(index)) {
	outer := e.current
	if !e.vector || outer.depth == maxDepth {
		panic(refuse(s, "only a vector kernel has loops of variable length, nested at most %d deep", maxDepth))
	}
	for b := outer; b.parent != nil; b = b.parent {
		if count.degree(b.counter) > 0 {
			panic(refuse(s, "the length of a loop cannot depend on another loop's counter"))
		}
	}
	body := &block{parent: outer, depth: outer.depth + 1, counter: e.names.fresh(string(rune('i' + outer.depth))), count: count}
	changing := e.assignedIn(s.Body)
	if len(changing) > 0 && body.depth == 1 {
		panic(refuse(s, "%s would pass from one lane to the next; only += on a named result may", changing[0].Name()))
	}
	e.replaceLanes(s, changing, func(first *node) *node {
		variable := body.add(node{op: opCarry, kind: first.kind, varies: true})
		body.carried = append(body.carried, carried{variable: variable, first: first})
		return variable
	})

	e.current, e.epoch = body, e.epoch+1
	iteration(index{body.counter: 1})
	e.current, e.epoch = outer, e.epoch+1
	outer.add(node{op: opLoop, body: body})

	i := -1
	e.replaceLanes(s, changing, func(next *node) *node {
		i++
		body.carried[i].next = next
		return outer.add(node{op: opResult, kind: next.kind, carry: body.carried[i].variable, varies: true})
	})
}

func (e *evaluator) replaceLanes(at ast.Node, objects []types.Object, f func(*node) *node) {
	for _, object := range objects {
		e.vars[object] = leaves(e.vars[object], func(v value) value {
			n, ok := v.(*node)
			if !ok || n.kind == mask {
				panic(refuse(at, "only a float64 or uint64 can change from one iteration to the next, and %s does", object.Name()))
			}
			return f(n)
		})
	}
}

// assignedIn returns the variables from outside body that it assigns.
func (e *evaluator) assignedIn(body *ast.BlockStmt) (objects []types.Object) {
	assigned := map[types.Object]bool{}
	for n := range ast.Preorder(body) {
		switch s := n.(type) {
		case *ast.AssignStmt:
			for _, target := range s.Lhs {
				assigned[e.variableOf(target)] = true
			}
		case *ast.IncDecStmt:
			assigned[e.variableOf(s.X)] = true
		case *ast.RangeStmt:
			if s.Tok == token.ASSIGN {
				panic(refuse(s, "a range must declare its variables"))
			}
		}
	}
	for _, object := range e.vars.sorted() {
		_, isSum := e.vars[object].(total)
		if inside := body.Pos() <= object.Pos() && object.Pos() < body.End(); assigned[object] && !inside && !isSum {
			objects = append(objects, object)
		}
	}
	return objects
}

// variableOf returns the variable that an assignment to target changes; nil if it is a store.
func (e *evaluator) variableOf(target ast.Expr) types.Object {
	switch target := target.(type) {
	case *ast.Ident:
		return e.info.ObjectOf(target)
	case *ast.SelectorExpr:
		return e.variableOf(target.X)
	case *ast.IndexExpr:
		if _, isArray := e.info.TypeOf(target.X).Underlying().(*types.Array); isArray {
			return e.variableOf(target.X)
		}
	}
	return nil
}
