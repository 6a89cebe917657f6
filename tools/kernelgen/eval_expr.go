package main

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
)

// exprs evaluates a list, spreading the results of a lone call.
func (e *evaluator) exprs(list []ast.Expr) group {
	values := group{}
	for _, x := range list {
		if _, spread := e.info.TypeOf(x).(*types.Tuple); spread {
			return e.expr(x).(group)
		}
		values = append(values, e.expr(x))
	}
	return values
}

func (e *evaluator) expr(x ast.Expr) value {
	if t := e.info.Types[x]; t.Value != nil {
		return e.literal(t)
	}
	switch x := x.(type) {
	case *ast.ParenExpr:
		return e.expr(x.X)
	case *ast.Ident:
		if v, ok := e.vars[e.info.Uses[x]]; ok {
			return v
		}
		if table := e.tables[e.info.Uses[x]]; table != nil {
			return e.expr(table)
		}
	case *ast.SelectorExpr:
		if parts, ok := e.expr(x.X).(group); ok {
			return parts[e.field(x)]
		}
	case *ast.IndexExpr:
		return e.element(x)
	case *ast.CompositeLit:
		return e.composite(x)
	case *ast.UnaryExpr:
		return e.unary(x)
	case *ast.BinaryExpr:
		return e.binary(x, x.Op, e.expr(x.X), e.expr(x.Y))
	case *ast.CallExpr:
		return e.call(x)
	}
	panic(refuse(x, "this expression is not supported"))
}

func (e *evaluator) literal(t types.TypeAndValue) value {
	switch kindOf(t.Type) {
	case float:
		x, _ := constant.Float64Val(t.Value)
		return e.number(x)
	case word:
		x, _ := constant.Uint64Val(constant.ToInt(t.Value))
		return e.constant(word, x)
	case mask:
		return e.truth(constant.BoolVal(t.Value))
	}
	x, _ := constant.Int64Val(constant.ToInt(t.Value))
	return constantIndex(int(x))
}

func (e *evaluator) field(x *ast.SelectorExpr) int {
	_, path, _ := types.LookupFieldOrMethod(e.info.TypeOf(x.X), false, e.info.Uses[x.Sel].Pkg(), x.Sel.Name)
	if len(path) != 1 {
		panic(refuse(x, "embedded fields are not supported"))
	}
	return path[0]
}

func (e *evaluator) composite(x *ast.CompositeLit) value {
	t := e.info.TypeOf(x)
	parts := e.zero(x, t).(group)
	if _, ok := t.Underlying().(*types.Slice); ok {
		parts = make(group, len(x.Elts))
	}
	for i, elt := range x.Elts {
		if keyed, ok := elt.(*ast.KeyValueExpr); ok {
			if _, ok := t.Underlying().(*types.Struct); !ok {
				panic(refuse(elt, "only a struct's literal may have keys"))
			}
			i, elt = e.field(&ast.SelectorExpr{X: x, Sel: keyed.Key.(*ast.Ident)}), keyed.Value
		}
		parts[i] = e.expr(elt)
	}
	return parts
}

func length(at ast.Node, v value) index {
	switch v := v.(type) {
	case group:
		return constantIndex(len(v))
	case slice:
		return index{"len(" + v.name + ")": 1}
	}
	panic(refuse(at, "this has no length"))
}

func (e *evaluator) element(x *ast.IndexExpr) value {
	return e.elementAt(x, e.expr(x.X), e.expr(x.Index))
}

func (e *evaluator) elementAt(x ast.Node, of, i value) value {
	if s, ok := of.(slice); ok {
		at, varies := e.position(x, i)
		return e.pure(node{op: opLoad, kind: s.elem, name: s.name, at: at, varies: varies})
	}
	parts, c := of.(group), known(x, i)
	if c < 0 || c >= len(parts) {
		panic(refuse(x, "index %d is out of range", c))
	}
	return parts[c]
}

// position checks that v is an int that is either the same in all lanes or rises by one from each to the next,
// and that it is linear in the other counters, so that its extremes are at the loops' ends.
func (e *evaluator) position(x ast.Node, v value) (at index, varies bool) {
	at, ok := v.(index)
	i := e.current.lane()
	ok = ok && at.without(i).degree(i) == 0 && (i == "" || at[i] == 0 || at[i] == 1)
	for b := e.current; b.parent != nil; b = b.parent {
		ok = ok && at.degree(b.counter) <= 1
	}
	if !ok {
		panic(refuse(x, "an index must be i + n or n, where i counts the lanes and n is an int that is linear in the other counters"))
	}
	return at, i != "" && at[i] == 1
}

func (e *evaluator) unary(x *ast.UnaryExpr) value {
	v := e.expr(x.X)
	if i, ok := v.(index); ok && x.Op == token.SUB {
		return index{}.plus(i, -1)
	}
	switch n := lane(x, v); {
	case x.Op == token.SUB && n.kind == float:
		return e.apply(opNeg, n)
	case x.Op == token.SUB:
		return e.apply(opSub, e.constant(word, 0), n)
	case x.Op == token.XOR:
		return e.apply(opXor, n, e.constant(word, math.MaxUint64))
	case x.Op == token.NOT:
		return e.apply(opNot, n)
	}
	panic(refuse(x, "operator %s is not supported", x.Op))
}

var operators = map[kind]map[token.Token]op{
	float: {
		token.ADD: opAdd, token.SUB: opSub, token.MUL: opMul, token.QUO: opDiv,
		token.LSS: opLess, token.LEQ: opLessEq, token.EQL: opEqual,
	},
	word: {
		token.ADD: opAdd, token.SUB: opSub, token.MUL: opMul, token.EQL: opEqual,
		token.AND: opAnd, token.OR: opOr, token.XOR: opXor, token.AND_NOT: opAndNot,
	},
	mask: {token.LAND: opAnd, token.LOR: opOr},
}

func (e *evaluator) binary(at ast.Node, t token.Token, x, y value) value {
	switch t {
	case token.GTR:
		return e.binary(at, token.LSS, y, x)
	case token.GEQ:
		return e.binary(at, token.LEQ, y, x)
	case token.NEQ:
		return e.apply(opNot, lane(at, e.binary(at, token.EQL, x, y)))
	}
	if i, ok := x.(index); ok {
		return e.intBinary(at, t, i, y)
	}
	a := lane(at, x)
	if shift, ok := map[token.Token]op{token.SHL: opShl, token.SHR: opShr}[t]; ok {
		return e.shift(shift, a, uint64(known(at, y)))
	}
	o, ok := operators[a.kind][t]
	if !ok {
		panic(refuse(at, "operator %s is not supported for this type", t))
	}
	n := e.apply(o, a, lane(at, y))
	if n.op == opMul && n.kind == word && e.target == avx2 {
		return e.longProduct(n.args[0], n.args[1])
	}
	return n
}

// longProduct multiplies words by halves, as AVX2 must.
func (e *evaluator) longProduct(a, b *node) *node {
	half := func(x, y *node) *node { return e.pure(node{op: opMul32, kind: word, args: []*node{x, y}}) }
	cross := e.apply(opAdd, half(e.shift(opShr, a, 32), b), half(a, e.shift(opShr, b, 32)))
	return e.apply(opAdd, half(a, b), e.shift(opShl, cross, 32))
}

func (e *evaluator) intBinary(at ast.Node, t token.Token, a index, y value) value {
	if b, ok := y.(index); ok {
		if v, ok := map[token.Token]index{token.ADD: a.plus(b, 1), token.SUB: a.plus(b, -1), token.MUL: a.times(b)}[t]; ok {
			return v
		}
	}
	i, j := constant.MakeInt64(int64(known(at, a))), constant.MakeInt64(int64(known(at, y)))
	switch t {
	case token.LSS, token.LEQ, token.EQL:
		return e.truth(constant.Compare(i, t, j))
	case token.SHL, token.SHR:
		i = constant.Shift(i, t, uint(known(at, y)))
	case token.QUO:
		i = constant.BinaryOp(i, token.QUO_ASSIGN, j) // which asks for integer division
	default:
		i = constant.BinaryOp(i, t, j)
	}
	return e.literal(types.TypeAndValue{Type: types.Typ[types.Int], Value: i})
}
