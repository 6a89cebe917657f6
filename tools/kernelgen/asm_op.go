package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Immediates of VCMPPD, all false for a NaN, and of VROUNDPD, which raise no exception.
var immediates = map[op]operand.U8{opEqual: 0x00, opLess: 0x11, opLessEq: 0x12, opRound: 0x08, opFloor: 0x09}

// emit emits the instructions for one copy of a node. Go's assembler lists operands in the reverse of Intel's order.
func (a *allocator) emit(v vector) {
	if v.op == opLoop {
		if v.body.depth == 1 {
			a.laneLoop(v.body)
		} else {
			a.innerLoop(v.body)
		}
		return
	}
	var in []operand.Op
	for _, arg := range a.operands(v) {
		in = append(in, a.read(arg))
	}
	switch v.op {
	case opLoad:
		a.load(v)
	case opStore:
		a.store(v, in[0])
	case opTotal:
		a.accumulate(v, in[0])
	case opIndex:
		a.convert(v)
	case opFMA, opFMS, opFNM:
		a.fused(v, in)
	case opSelect:
		if a.target == avx512 {
			a.VBLENDMPD(in[1], in[2], in[0], a.write(v))
		} else {
			a.VBLENDVPD(in[0], in[1], in[2], a.write(v))
		}
	default:
		if len(in) == 1 {
			a.unary(v, in[0])
		} else {
			a.binary(v, in[0], in[1])
		}
	}
}

func (a *allocator) load(v vector) {
	from, to := a.element(v), a.write(v)
	switch {
	case !v.varies:
		a.VBROADCASTSD(from, to)
	case !a.tail:
		a.VMOVUPD(from, to)
	case a.target == avx512:
		a.VMOVUPD_Z(from, a.tailMask(), to)
	default:
		a.VMASKMOVPD(from, a.tailMask(), to)
	}
}

func (a *allocator) store(v vector, x operand.Op) {
	switch to := a.element(v); {
	case !a.tail:
		a.VMOVUPD(x, to)
	case a.target == avx512:
		a.VMOVUPD(x, a.tailMask(), to)
	default:
		a.VMASKMOVPD(x, a.tailMask(), to)
	}
}

// accumulate adds x to the partial sums that its lanes belong to. Lanes past the end add +0, which changes nothing.
func (a *allocator) accumulate(v vector, x operand.Op) {
	sum := a.scratch()
	if a.tail && a.target == avx512 {
		a.VMOVAPD_Z(x, a.tailMask(), sum)
		x = sum
	} else if a.tail {
		a.VANDPD(x, a.tailMask(), sum)
		x = sum
	}
	a.LEAQ(operand.Mem{Base: counters[1], Disp: v.copy * a.target.lanes}, reg.RDX)
	a.ANDQ(operand.U8(partialSums-1), reg.RDX)
	partial := a.slot(8*partialSums*slices.Index(a.kernel.totals(), v.name)).Idx(reg.RDX, 8)
	a.VADDPD(partial, x, sum)
	a.VMOVAPD(sum, partial)
}

// convert turns an index into a float64, which is exact below 2⁵³, or a uint64.
func (a *allocator) convert(v vector) {
	to := a.write(v)
	a.integer(v.at.plus(constantIndex(v.copy), a.target.lanes), v.block)
	add := a.VPADDQ
	if v.kind == float {
		add = a.VADDPD
		low := to.(reg.VecPhysical).AsX()
		a.VXORPD(to, to, to)
		a.VCVTSI2SDQ(reg.RAX, low, low)
		a.VBROADCASTSD(low, to)
	} else {
		a.broadcastAX(to)
	}
	if v.varies {
		add(a.laneNumbers(v.kind), to, to)
	}
}

func (f *function) broadcastAX(to reg.Register) {
	if f.target == avx512 {
		f.VPBROADCASTQ(reg.RAX, to)
		return
	}
	low := to.(reg.VecPhysical).AsX()
	f.VMOVQ(reg.RAX, low)
	f.VPBROADCASTQ(low, to)
}

// laneNumbers returns the address of 0, 1, 2, ….
func (f *function) laneNumbers(k kind) operand.Mem {
	numbers := make([]uint64, avx512.lanes)
	for i := range numbers {
		if numbers[i] = uint64(i); k == float {
			numbers[i] = math.Float64bits(float64(i))
		}
	}
	return f.constants(numbers...)
}

// fused emits a multiply-add, whose result must overwrite one of its operands.
func (a *allocator) fused(v vector, in []operand.Op) {
	forms := map[op][2]func(...operand.Op){
		opFMA: {a.VFMADD213PD, a.VFMADD231PD},
		opFMS: {a.VFMSUB213PD, a.VFMSUB231PD},
		opFNM: {a.VFNMADD213PD, a.VFNMADD231PD},
	}[v.op]
	switch args := a.operands(v); {
	case a.dies(args[2]):
		forms[1](in[0], in[1], a.overwrite(args[2], v))
	case a.dies(args[0]):
		forms[0](in[2], in[1], a.overwrite(args[0], v))
	case a.dies(args[1]):
		forms[0](in[2], in[0], a.overwrite(args[1], v))
	default:
		to := a.write(v)
		a.VMOVAPD(in[2], to)
		forms[1](in[0], in[1], to)
	}
}

func (a *allocator) unary(v vector, x operand.Op) {
	// withBits applies a bitwise instruction to x and a constant.
	withBits := func(instruction func(...operand.Op), bits uint64) {
		instruction(a.constants(slices.Repeat([]uint64{bits}, avx512.lanes)...), x, a.write(v))
	}
	switch v.op {
	case opCast:
		if to := a.write(v); to != x {
			a.VMOVAPD(x, to)
		}
	case opNeg:
		withBits(a.VXORPD, 1<<63)
	case opAbs:
		withBits(a.VANDPD, 1<<63-1)
	case opNot:
		if a.target == avx512 {
			a.KNOTW(x, a.write(v))
		} else {
			withBits(a.VXORPD, math.MaxUint64)
		}
	case opSqrt:
		a.VSQRTPD(x, a.write(v))
	case opFloor, opRound:
		if a.target == avx512 {
			a.VRNDSCALEPD(immediates[v.op], x, a.write(v))
		} else {
			a.VROUNDPD(immediates[v.op], x, a.write(v))
		}
	default:
		shifts := map[op]func(...operand.Op){opShl: a.VPSLLQ, opShr: a.VPSRLQ, opRotate: a.VPROLQ}
		shifts[v.op](operand.U8(min(v.bits, 64)), x, a.write(v))
	}
}

func (a *allocator) binary(v vector, x, y operand.Op) {
	to := a.write(v)
	switch k := v.args[0].kind; {
	case k == float && v.kind == mask:
		a.VCMPPD(immediates[v.op], y, x, to)
	case k == float:
		map[op]func(...operand.Op){
			opAdd: a.VADDPD, opSub: a.VSUBPD, opMul: a.VMULPD, opDiv: a.VDIVPD,
			opMin: a.VMINPD, opMax: a.VMAXPD, opScale: a.VSCALEFPD,
		}[v.op](y, x, to)
	case k == mask && a.target == avx512:
		map[op]func(x, y, to operand.Op){opAnd: a.KANDW, opOr: a.KORW}[v.op](y, x, to)
	case v.op == opAndNot:
		a.VANDNPD(x, y, to)
	default:
		map[op]func(...operand.Op){
			opAdd: a.VPADDQ, opSub: a.VPSUBQ, opMul: a.VPMULLQ, opMul32: a.VPMULUDQ, opEqual: a.VPCMPEQQ,
			opAnd: a.VANDPD, opOr: a.VORPD, opXor: a.VXORPD,
		}[v.op](y, x, to)
	}
}
