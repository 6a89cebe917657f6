package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// spareRegisters are what a loop's carried variables must leave free: three operands and a mask.
const spareRegisters = 4

// emitBlock emits b's nodes, each for all the copies in turn. A loop's variables are in the first registers when
// the block starts, and their next values are there when it ends.
func (f *function) emitBlock(b *block) {
	a := &allocator{
		function: f, block: b, uses: map[vector][]int{},
		vectors: newBank(reg.KindVector, f.target.size, 0, f.target.registers),
		masks:   newBank(reg.KindOpmask, reg.S64, 1, 7),
	}
	if f.tail && f.target == avx2 {
		a.vectors = newBank(reg.KindVector, f.target.size, 0, f.target.registers-1)
	}
	var steps []vector
	for _, n := range b.nodes {
		if !slices.Contains([]op{opConst, opParam, opCarry, opResult}, n.op) {
			steps = append(steps, f.allCopies(n)...)
		}
	}
	for i, step := range steps {
		for _, v := range f.operands(step) {
			a.uses[v] = append(a.uses[v], i)
		}
	}
	next := f.carriedVectors(b, func(c carried) *node { return c.next })
	for _, v := range next {
		a.uses[v] = append(a.uses[v], len(steps))
	}
	copy(a.vectors.holds, f.carriedVectors(b, func(c carried) *node { return c.variable }))
	for _, step := range steps {
		a.emit(step)
		a.finishStep(append(f.operands(step), step))
	}
	a.arrange(next)
	a.finishStep(next)
}

func (f *function) allCopies(n *node) (copies []vector) {
	for c := range f.copies {
		copies = append(copies, n.in(c))
	}
	return slices.Compact(copies)
}

// carriedVectors returns a part of each of b's carried variables, in the order of their registers.
func (f *function) carriedVectors(b *block, part func(carried) *node) (vectors []vector) {
	for _, variable := range b.carried {
		for c := range f.copies {
			vectors = append(vectors, part(variable).in(c))
		}
	}
	return vectors
}

// operands returns what a step reads; for a loop, all that it reads from outside itself.
func (f *function) operands(step vector) (vectors []vector) {
	for _, a := range step.args {
		vectors = append(vectors, a.in(step.copy))
	}
	if step.op != opLoop {
		return vectors
	}
	read := func(nodes ...*node) {
		for _, n := range nodes {
			if n.block.depth < step.body.depth {
				vectors = append(vectors, f.allCopies(n)...)
			}
		}
	}
	visit := func(n *node) {
		read(n.args...)
		if n.op == opLoop {
			for _, c := range n.body.carried {
				read(c.first, c.next)
			}
		}
	}
	visit(step.node)
	step.body.walk(visit)
	return vectors
}

// laneLoop emits the loop over the lanes twice: interleaved while whole vectors remain, then masked.
func (a *allocator) laneLoop(b *block) {
	a.evictAll()
	most := 1
	b.walk(func(n *node) {
		if n.op == opLoop {
			most = max(most, len(n.body.carried))
		}
	})
	copies := min(a.kernel.interleave, (a.target.registers-spareRegisters)/most)
	if copies == 0 {
		panic(refuse(a.kernel.decl, "a loop can carry at most %d variables", a.target.registers-spareRegisters))
	}
	i := counters[1]
	whole, tail, done := a.labels.fresh("whole"), a.labels.fresh("tail"), a.labels.fresh("done")
	a.integer(b.count, b.parent)
	a.MOVQ(reg.RAX, limit)
	a.XORQ(i, i)

	a.label(whole)
	a.LEAQ(operand.Mem{Base: i, Disp: copies * a.target.lanes}, reg.RAX)
	a.CMPQ(reg.RAX, limit)
	a.JG(operand.LabelRef(tail))
	a.copies = copies
	a.emitBlock(b)
	a.ADDQ(operand.U32(copies*a.target.lanes), i)
	a.JMP(operand.LabelRef(whole))

	a.label(tail)
	a.MOVQ(limit, reg.RAX)
	a.SUBQ(i, reg.RAX)
	a.JLE(operand.LabelRef(done))
	left := a.target.register(0)
	a.broadcastAX(left)
	a.VPCMPGTQ(a.laneNumbers(word), left, a.tailMask())
	a.copies, a.tail = 1, true
	a.emitBlock(b)
	a.tail = false
	a.ADDQ(operand.U32(a.target.lanes), i)
	a.JMP(operand.LabelRef(tail))
	a.label(done)
}

// tailMask returns the register that marks the lanes before the end.
func (f *function) tailMask() reg.Register {
	if f.target == avx512 {
		return reg.K7
	}
	return reg.Y15
}

// innerLoop emits a loop that all lanes go through together.
func (a *allocator) innerLoop(b *block) {
	a.evictAll()
	for i, v := range a.carriedVectors(b, func(c carried) *node { return c.first }) {
		a.restore(v, a.vectors.registers[i])
	}
	j, top, done := counters[b.depth], a.labels.fresh("inner"), a.labels.fresh("done")
	a.XORQ(j, j)
	a.label(top)
	a.integer(b.count, b.parent)
	a.CMPQ(j, reg.RAX)
	a.JGE(operand.LabelRef(done))
	a.emitBlock(b)
	a.INCQ(j)
	a.JMP(operand.LabelRef(top))
	a.label(done)

	for i, v := range a.carriedVectors(b, func(c carried) *node { return c.variable }) {
		for _, n := range a.block.nodes {
			if n.op == opResult && n.carry == v.node {
				a.vectors.holds[i] = n.in(v.copy)
			}
		}
	}
}
