package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A vector is a node's value in one of the interleaved copies of the loop over the lanes.
type vector struct {
	*node
	copy int
}

func (n *node) in(c int) vector {
	if !n.varies {
		c = 0
	}
	return vector{n, c}
}

// A bank is a set of like registers, and what each holds.
type bank struct {
	registers []reg.Register
	holds     []vector
}

func newBank(k reg.Kind, size reg.Spec, from, to int) *bank {
	b := &bank{holds: make([]vector, to-from)}
	for i := from; i < to; i++ {
		b.registers = append(b.registers, reg.LookupPhysical(k, reg.Index(i), size))
	}
	return b
}

// An allocator assigns registers within one block. When none is free it takes the one whose next use is furthest
// away (Belady's rule). Constants and parameters are broadcast again rather than spilled. Nothing stays in a
// register across the boundary of a loop, except the variables that the loop carries.
type allocator struct {
	*function
	block          *block
	vectors, masks *bank
	uses           map[vector][]int // the steps at which each is read, ascending
	now            int
	pinned         []reg.Register // by the current step
}

func (a *allocator) bankFor(k kind) *bank {
	if k == mask && a.target == avx512 {
		return a.masks
	}
	return a.vectors
}

// nextUse returns the first step from the given one that reads v.
func (a *allocator) nextUse(v vector, from int) int {
	if i, _ := slices.BinarySearch(a.uses[v], from); i < len(a.uses[v]) {
		return a.uses[v][i]
	}
	return math.MaxInt
}

// dies reports whether no later step reads v.
func (a *allocator) dies(v vector) bool { return a.nextUse(v, a.now+1) == math.MaxInt }

// read returns a register that holds v.
func (a *allocator) read(v vector) reg.Register {
	b := a.bankFor(v.kind)
	i := slices.Index(b.holds, v)
	if i < 0 {
		i = a.vacate(b)
		a.restore(v, b.registers[i])
		b.holds[i] = v
	}
	a.pinned = append(a.pinned, b.registers[i])
	return b.registers[i]
}

// write returns a register for v. It may be that of an operand which is not needed again.
func (a *allocator) write(v vector) reg.Register {
	b := a.bankFor(v.kind)
	i := slices.IndexFunc(b.holds, func(held vector) bool { return held.node != nil && a.dies(held) })
	if i < 0 {
		i = a.vacate(b)
	}
	b.holds[i] = v
	a.pinned = append(a.pinned, b.registers[i])
	return b.registers[i]
}

// overwrite gives v the register of old, an operand that is not needed again.
func (a *allocator) overwrite(old, v vector) reg.Register {
	i := slices.Index(a.vectors.holds, old)
	a.vectors.holds[i] = v
	return a.vectors.registers[i]
}

// scratch returns a register that is free for the current step.
func (a *allocator) scratch() reg.Register {
	r := a.vectors.registers[a.vacate(a.vectors)]
	a.pinned = append(a.pinned, r)
	return r
}

// vacate empties a register that the current step does not use, and returns its place in b.
func (a *allocator) vacate(b *bank) int {
	best, furthest := -1, -1
	for i, v := range b.holds {
		if slices.Contains(a.pinned, b.registers[i]) {
			continue
		}
		if v.node == nil {
			return i
		}
		if next := a.nextUse(v, a.now); next > furthest {
			best, furthest = i, next
		}
	}
	a.evict(b, best)
	return best
}

func (a *allocator) evict(b *bank, i int) {
	v := b.holds[i]
	b.holds[i] = vector{}
	if v.node == nil || v.op == opConst || v.op == opParam || a.nextUse(v, a.now) == math.MaxInt {
		return
	}
	if _, saved := a.slots[v]; !saved {
		a.slots[v] = a.newSlot()
		a.move(v.kind, b.registers[i], a.slot(a.slots[v]))
	}
}

func (a *allocator) evictAll() {
	for _, b := range []*bank{a.vectors, a.masks} {
		for i := range b.holds {
			a.evict(b, i)
		}
	}
}

// restore loads v into r from memory.
func (a *allocator) restore(v vector, r reg.Register) {
	switch v.op {
	case opConst:
		a.VBROADCASTSD(a.constants(v.bits), r)
	case opParam:
		a.VBROADCASTSD(a.argument(v.name), r)
	default:
		slot, saved := a.slots[v]
		if !saved {
			panic("kernelgen: a value is in neither a register nor the frame")
		}
		a.move(v.kind, a.slot(slot), r)
	}
}

func (a *allocator) move(k kind, from, to operand.Op) {
	if a.bankFor(k) == a.masks {
		a.KMOVW(from, to)
	} else {
		a.VMOVAPD(from, to)
	}
}

// finishStep frees the registers and slots of what is not read again.
func (a *allocator) finishStep(touched []vector) {
	for _, v := range touched {
		if !a.dies(v) {
			continue
		}
		b := a.bankFor(v.kind)
		if i := slices.Index(b.holds, v); i >= 0 {
			b.holds[i] = vector{}
		}
		if slot, saved := a.slots[v]; saved && v.block == a.block {
			a.freeSlots = append(a.freeSlots, slot)
			delete(a.slots, v)
		}
	}
	a.pinned = nil
	a.now++
}

// arrange puts wanted[i] in the ith vector register, for all i at once.
func (a *allocator) arrange(wanted []vector) {
	b := a.vectors
	for i, v := range wanted {
		if b.holds[i] == v {
			continue
		}
		if old := b.holds[i]; slices.Contains(wanted[i+1:], old) {
			if free := slices.Index(b.holds[len(wanted):], vector{}); free >= 0 {
				a.VMOVAPD(b.registers[i], b.registers[len(wanted)+free])
				b.holds[len(wanted)+free] = old
			} else {
				a.evict(b, i)
			}
		}
		if from := slices.Index(b.holds, v); from >= 0 {
			a.VMOVAPD(b.registers[from], b.registers[i])
		} else {
			a.restore(v, b.registers[i])
		}
		b.holds[i] = v
	}
}
