package main

import (
	"bytes"
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// A target is an instruction set.
type target struct {
	name             string
	lanes, registers int
	size             reg.Spec
}

var (
	avx512  = &target{"AVX512", 8, 32, reg.S512}
	avx2    = &target{"AVX2", 4, 16, reg.S256}
	targets = []*target{avx512, avx2}
)

func (t *target) register(i int) reg.Register {
	return reg.LookupPhysical(reg.KindVector, reg.Index(i), t.size)
}

// The general registers have fixed jobs. AX and DX are scratch, and AX often holds an address.
var (
	frame    = reg.RBX // the locals, aligned to a cache line
	limit    = reg.RSI // the length of the loop over the lanes
	counters = [maxDepth + 1]reg.Register{1: reg.RCX, reg.R8, reg.R9, reg.R10}
)

const slotBytes = 64

// An assembly is one .s file.
type assembly struct {
	*build.Context
	pool []uint64
}

func newAssembly() *assembly { return &assembly{Context: build.NewContext()} }

// constants returns the address of a run of words in the file's pool.
func (s *assembly) constants(words ...uint64) operand.Mem {
	at := 0
	for at < len(s.pool) && !slices.Equal(s.pool[at:min(at+len(words), len(s.pool))], words) {
		at++
	}
	if at == len(s.pool) {
		s.pool = append(s.pool, words...)
	}
	return operand.NewDataAddr(operand.NewStaticSymbol("pool"), 8*at)
}

func (s *assembly) print(header string) ([]byte, error) {
	s.StaticGlobal("pool")
	s.DataAttributes(attr.RODATA | attr.NOPTR)
	for _, w := range s.pool {
		s.AppendDatum(operand.U64(w))
	}
	file, err := s.Result()
	if err != nil {
		return nil, err
	}
	// The registers are physical already, so avo's own allocation is left out.
	if err := pass.Concat(pass.Verify, pass.Func(pass.IncludeTextFlagHeader), pass.FunctionPass(pass.RequiredISAExtensions)).Execute(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	_, text, _ = bytes.Cut(text, []byte("\n"))
	return append([]byte(header), text...), err
}

// assemblySignature returns k's signature with plain names, since the assembler reserves such as g and K1.
func assemblySignature(k *kernel) string {
	list := func(prefix string, vars *types.Tuple) string {
		var parts []string
		for i := range vars.Len() {
			parts = append(parts, fmt.Sprint(prefix, i, " ", vars.At(i).Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	return list("arg", k.signature.Params()) + " " + list("sum", k.signature.Results())
}

// A function is the state of emitting one kernel for one target.
type function struct {
	*assembly
	kernel    *kernel
	target    *target
	copies    int  // of each varying node, in the loop being emitted
	tail      bool // some lanes are past the end
	slots     map[vector]int
	freeSlots []int
	frameSize int
	labels    namer
	inAX      string // the address that AX holds, if any
}

func (s *assembly) function(name string, k *kernel, g *graph, t *target) {
	s.Function(name)
	s.SignatureExpr("func" + assemblySignature(k))
	f := &function{assembly: s, kernel: k, target: t, copies: 1, slots: map[vector]int{}, labels: namer{}}
	s.LEAQ(operand.NewStackAddr(slotBytes-1), frame)
	s.ANDQ(operand.I8(-slotBytes), frame)

	f.frameSize = len(k.totals()) * partialSums * 8
	if zero := t.register(0); f.frameSize > 0 {
		s.VXORPD(zero, zero, zero)
		for at := 0; at < f.frameSize; at += 8 * t.lanes {
			s.VMOVAPD(zero, f.slot(at))
		}
	}
	f.emitBlock(g.root)
	for i := range k.totals() {
		f.finishTotal(i)
	}
	s.AllocLocal(f.frameSize + slotBytes)
	s.VZEROUPPER()
	s.RET()
}

// finishTotal adds the partial sums of a result by halves.
func (f *function) finishTotal(i int) {
	t := f.target
	count := partialSums / t.lanes
	for j := range count {
		f.VMOVAPD(f.slot(8*(i*partialSums+j*t.lanes)), t.register(j))
	}
	for half := count / 2; half > 0; half /= 2 {
		for j := range half {
			f.VADDPD(t.register(j+half), t.register(j), t.register(j))
		}
	}
	if t == avx512 {
		f.VEXTRACTF64X4(operand.U8(1), reg.Z0, reg.Y1)
		f.VADDPD(reg.Y1, reg.Y0, reg.Y0)
	}
	f.VEXTRACTF128(operand.U8(1), reg.Y0, reg.X1)
	f.VADDPD(reg.X1, reg.X0, reg.X0)
	f.VUNPCKHPD(reg.X0, reg.X0, reg.X1)
	f.VADDSD(reg.X1, reg.X0, reg.X0)
	f.VMOVSD(reg.X0, addressOf(f.ReturnIndex(i)))
}

func (f *function) slot(offset int) operand.Mem { return operand.Mem{Base: frame, Disp: offset} }

func (f *function) newSlot() (offset int) {
	if last := len(f.freeSlots) - 1; last >= 0 {
		offset, f.freeSlots = f.freeSlots[last], f.freeSlots[:last]
		return offset
	}
	f.frameSize += 8 * f.target.lanes
	return f.frameSize - 8*f.target.lanes
}

func addressOf(c gotypes.Component) operand.Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// argument returns the address of a scalar parameter, of a slice's base, or of "len(slice)".
func (f *function) argument(name string) operand.Mem {
	for i := range f.kernel.signature.Params().Len() {
		p := f.kernel.signature.Params().At(i)
		_, isSlice := p.Type().(*types.Slice)
		switch {
		case name == "len("+p.Name()+")":
			return addressOf(f.ParamIndex(i).Len())
		case name == p.Name() && isSlice:
			return addressOf(f.ParamIndex(i).Base())
		case name == p.Name():
			return addressOf(f.ParamIndex(i))
		}
	}
	panic("kernelgen: no parameter " + name)
}

// integer computes an index in AX.
func (f *function) integer(at index, b *block) {
	f.inAX = ""
	factor := func(name string) operand.Op {
		for loop := b; loop.parent != nil; loop = loop.parent {
			if loop.counter == name {
				return counters[loop.depth]
			}
		}
		return f.argument(name)
	}
	for i, term := range at.without("").terms() {
		into := map[bool]reg.Register{true: reg.RAX, false: reg.RDX}[i == 0]
		f.MOVQ(factor(factors(term)[0]), into)
		for _, name := range factors(term)[1:] {
			f.IMULQ(factor(name), into)
		}
		if at[term] != 1 {
			f.IMUL3Q(operand.I32(at[term]), into, into)
		}
		if i > 0 {
			f.ADDQ(reg.RDX, reg.RAX)
		}
	}
	if c, only := at.constant(); only {
		f.MOVQ(operand.I32(c), reg.RAX)
	} else if c != 0 {
		f.ADDQ(operand.I32(c), reg.RAX)
	}
}

// element returns the address that a load or a store refers to.
func (f *function) element(v vector) operand.Mem {
	start := v.at.without("", v.block.lane())
	if key := v.name + "+" + start.String(); f.inAX != key {
		if len(start) == 0 {
			f.MOVQ(f.argument(v.name), reg.RAX)
		} else {
			f.integer(start, v.block)
			f.SHLQ(operand.U8(3), reg.RAX)
			f.ADDQ(f.argument(v.name), reg.RAX)
		}
		f.inAX = key
	}
	address := operand.Mem{Base: reg.RAX, Disp: 8 * (v.at[""] + v.copy*f.target.lanes)}
	if v.varies {
		address = address.Idx(counters[1], 8)
	}
	return address
}

func (f *function) label(name string) {
	f.Label(name)
	f.inAX = ""
}
