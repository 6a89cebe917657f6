package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// run executes statements, and returns the function's result if they return.
func (e *evaluator) run(list []ast.Stmt) value {
	for i, s := range list {
		switch s := s.(type) {
		case *ast.ReturnStmt:
			results := e.exprs(s.Results)
			if len(results) == 1 {
				return results[0]
			}
			return results
		case *ast.IfStmt:
			return e.branch(s, list[i+1:])
		case *ast.SwitchStmt:
			return e.run(append(asIf(s), list[i+1:]...))
		case *ast.BlockStmt:
			return e.run(slices.Concat(s.List, list[i+1:]))
		default:
			e.simple(s)
		}
	}
	return nil
}

func (e *evaluator) simple(s ast.Stmt) {
	switch s := s.(type) {
	case nil:
	case *ast.AssignStmt:
		e.assignment(s)
	case *ast.IncDecStmt:
		step := map[token.Token]int{token.INC: 1, token.DEC: -1}[s.Tok]
		e.assign(s.X, constantIndex(known(s.X, e.expr(s.X))+step))
	case *ast.DeclStmt:
		e.declaration(s.Decl.(*ast.GenDecl))
	case *ast.ExprStmt:
		e.expr(s.X)
	case *ast.RangeStmt:
		e.rangeLoop(s)
	case *ast.ForStmt:
		e.constantLoop(s)
	default:
		panic(refuse(s, "this statement is not supported"))
	}
}

func (e *evaluator) declaration(d *ast.GenDecl) {
	if d.Tok != token.VAR {
		return
	}
	for _, spec := range d.Specs {
		spec := spec.(*ast.ValueSpec)
		values := e.exprs(spec.Values)
		for i, name := range spec.Names {
			if len(values) > 0 {
				e.assign(name, values[i])
			} else {
				e.assign(name, e.zero(name, e.info.TypeOf(name)))
			}
		}
	}
}

func (e *evaluator) assignment(s *ast.AssignStmt) {
	values := e.exprs(s.Rhs)
	if s.Tok == token.ASSIGN || s.Tok == token.DEFINE {
		for i, target := range s.Lhs {
			e.assign(target, values[i])
		}
		return
	}
	old := e.expr(s.Lhs[0])
	if sum, ok := old.(total); ok && s.Tok == token.ADD_ASSIGN && e.current != e.graph.root {
		term := e.apply(opSelect, e.guard, lane(s, values[0]), e.number(0))
		e.current.add(node{op: opTotal, name: string(sum), args: []*node{term}, varies: true})
		return
	}
	e.assign(s.Lhs[0], e.binary(s, s.Tok-token.ADD_ASSIGN+token.ADD, old, values[0]))
}

func (e *evaluator) assign(target ast.Expr, v value) {
	switch target := target.(type) {
	case *ast.Ident:
		object := e.info.ObjectOf(target)
		if _, isSum := e.vars[object].(total); isSum || e.tables[object] != nil {
			panic(refuse(target, "%s cannot be assigned", target.Name))
		}
		if target.Name != "_" {
			e.vars[object] = v
		}
	case *ast.SelectorExpr:
		e.assignPart(target.X, e.field(target), v)
	case *ast.IndexExpr:
		if s, ok := e.expr(target.X).(slice); ok {
			e.store(target, s, lane(target, v))
		} else {
			e.assignPart(target.X, known(target, e.expr(target.Index)), v)
		}
	default:
		panic(refuse(target, "this cannot be assigned"))
	}
}

func (e *evaluator) assignPart(whole ast.Expr, i int, v value) {
	if _, shared := e.info.TypeOf(whole).Underlying().(*types.Slice); shared {
		panic(refuse(whole, "only a parameter's slice can be written; use an array"))
	}
	parts := slices.Clone(e.expr(whole).(group))
	parts[i] = v
	e.assign(whole, parts)
}

func (e *evaluator) store(target *ast.IndexExpr, s slice, v *node) {
	at, varies := e.position(target, e.expr(target.Index))
	if !varies {
		panic(refuse(target, "a store must be to an element that moves with the loop over the lanes"))
	}
	if !e.guard.isConst() {
		v = e.apply(opSelect, e.guard, v, e.element(target).(*node))
	}
	e.current.add(node{op: opStore, name: s.name, at: at, args: []*node{v}, varies: true})
	e.epoch++
}

// branch runs an if statement and the rest of its block. Unless the condition is constant, both arms run and
// their results are merged lane by lane.
func (e *evaluator) branch(s *ast.IfStmt, rest []ast.Stmt) value {
	e.simple(s.Init)
	cond := lane(s.Cond, e.expr(s.Cond))
	arms := [2][]ast.Stmt{s.Body.List, nil}
	if s.Else != nil {
		arms[1] = []ast.Stmt{s.Else}
	}
	if cond.isConst() {
		return e.run(slices.Concat(arms[1-cond.bits], rest))
	}
	if returns(s) {
		arms = [2][]ast.Stmt{slices.Concat(arms[0], rest), slices.Concat(arms[1], rest)}
	}
	before, guard := e.vars, e.guard
	var results [2]value
	var after [2]scope
	for i, taken := range []*node{cond, e.apply(opNot, cond)} {
		e.vars, e.guard = maps.Clone(before), e.apply(opAnd, guard, taken)
		results[i], after[i] = e.run(arms[i]), e.vars
	}
	e.vars, e.guard = before, guard
	if returns(s) {
		return e.choose(s, cond, results[0], results[1])
	}
	for _, object := range before.sorted() {
		e.vars[object] = e.choose(s, cond, after[0][object], after[1][object])
	}
	return e.run(rest)
}

func returns(s ast.Stmt) bool {
	for n := range ast.Preorder(s) {
		if _, ok := n.(*ast.ReturnStmt); ok {
			return true
		}
	}
	return false
}

// asIf rewrites a switch of conditions as a chain of if statements.
func asIf(s *ast.SwitchStmt) (chain []ast.Stmt) {
	for i, clause := range slices.Backward(s.Body.List) {
		c := clause.(*ast.CaseClause)
		if s.Init != nil || s.Tag != nil || len(c.List) > 1 || (c.List == nil && i != len(s.Body.List)-1) {
			panic(refuse(s, "a switch must have no tag, one condition to a case, and its default last"))
		}
		if c.List == nil {
			chain = slices.Clone(c.Body)
			continue
		}
		chain = []ast.Stmt{&ast.IfStmt{If: c.Case, Cond: c.List[0], Body: &ast.BlockStmt{List: c.Body}, Else: &ast.BlockStmt{List: chain}}}
	}
	return chain
}
