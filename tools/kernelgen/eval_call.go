package main

import (
	"go/ast"
	"go/types"
	"math"
)

// maxCalls stops a recursion.
const maxCalls = 64

func (e *evaluator) call(x *ast.CallExpr) value {
	args := e.exprs(x.Args)
	if e.info.Types[x.Fun].IsType() {
		return e.convert(x, args[0])
	}
	name, _ := x.Fun.(*ast.Ident)
	var receiver ast.Expr
	if selector, ok := x.Fun.(*ast.SelectorExpr); ok {
		name, receiver = selector.Sel, selector.X
	}
	object := e.info.Uses[name]
	if decl := e.funcs[object]; decl != nil {
		return e.inline(x, decl, receiver, args)
	}
	if f, ok := object.(*types.Func); ok {
		return e.intrinsic(x, f.FullName(), args)
	}
	return e.intrinsic(x, types.ExprString(x.Fun), args)
}

func (e *evaluator) convert(x *ast.CallExpr, v value) value {
	to := kindOf(e.info.TypeOf(x))
	switch v := v.(type) {
	case *node:
		if v.kind == to {
			return v
		}
	case index:
		if c, ok := v.constant(); ok && to != void {
			return map[kind]*node{float: e.number(float64(c)), word: e.constant(word, uint64(c))}[to]
		}
		if at, varies := e.position(x, v); to != void {
			return e.pure(node{op: opIndex, kind: to, at: at, varies: varies})
		}
	}
	panic(refuse(x, "only an int can be converted, to float64 or uint64; otherwise use math.Float64bits and math.Float64frombits"))
}

// inline evaluates a call of another description.
func (e *evaluator) inline(x *ast.CallExpr, decl *ast.FuncDecl, receiver ast.Expr, args group) value {
	if _, ok := directive(decl, "scalef"); ok && e.target == avx512 {
		return e.apply(opScale, lane(x, args[0]), lane(x, args[1]))
	}
	if e.calls == maxCalls {
		panic(refuse(x, "calls nest too deep"))
	}
	signature, vars := e.info.Defs[decl.Name].Type().(*types.Signature), scope{}
	if signature.Recv() != nil {
		vars[signature.Recv()] = e.expr(receiver)
	}
	params := signature.Params()
	if last := params.Len() - 1; signature.Variadic() && !x.Ellipsis.IsValid() {
		args = append(args[:last:last], args[last:])
	}
	for i, v := range args {
		vars[params.At(i)] = v
	}
	for r := range signature.Results().Variables() {
		vars[r] = e.zero(r, r.Type())
	}
	caller := e.vars
	e.vars, e.calls = vars, e.calls+1
	result := e.run(decl.Body.List)
	e.vars, e.calls = caller, e.calls-1
	if parts, ok := result.(group); ok && len(parts) == 0 && signature.Results().Len() > 0 {
		panic(refuse(decl, "a return must list its results"))
	}
	if signature.Results().Len() == 0 {
		return nil
	}
	return result
}

var intrinsics = map[string]op{
	"min": opMin, "max": opMax, "math.FMA": opFMA, "math.Abs": opAbs, "math.Sqrt": opSqrt,
	"math.Floor": opFloor, "math.RoundToEven": opRound,
}

func (e *evaluator) intrinsic(x *ast.CallExpr, name string, args group) value {
	const sign = 1 << 63
	switch name {
	case "len":
		return length(x, args[0])
	case "math.NaN":
		return e.number(math.NaN())
	case "math.Inf":
		return e.number(math.Inf(known(x, args[0])))
	case "math.Float64bits":
		return e.cast(word, lane(x, args[0]))
	case "math.Float64frombits":
		return e.cast(float, lane(x, args[0]))
	case "math.Copysign":
		size, side := e.cast(word, e.apply(opAbs, lane(x, args[0]))), e.cast(word, lane(x, args[1]))
		return e.cast(float, e.apply(opOr, size, e.apply(opAnd, side, e.constant(word, sign))))
	case "math/bits.RotateLeft64":
		v, by := lane(x, args[0]), uint64(known(x, args[1])&63)
		if e.target == avx2 {
			return e.apply(opOr, e.shift(opShl, v, by), e.shift(opShr, v, 64-by))
		}
		return e.shift(opRotate, v, by)
	}
	o, ok := intrinsics[name]
	if !ok || kindOf(e.info.TypeOf(x)) != float {
		panic(refuse(x, "%s is not supported here", name))
	}
	nodes := make([]*node, len(args))
	for i, v := range args {
		nodes[i] = lane(x, v)
	}
	for o != opFMA && len(nodes) > 2 {
		nodes = append([]*node{e.apply(o, nodes[0], nodes[1])}, nodes[2:]...)
	}
	return e.apply(o, nodes...)
}
