package montecarlo

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// A simulation evaluates scenarios on common paths, and keeps only their moments. Paths are cut into tasks by their
// number alone and pooled in that order, so the number of threads changes no bit.
type simulation struct {
	sampler
	scenarios  []*scenario
	antithetic bool
	control    *control // of the one scenario

	samples int         // so far, in each replicate; an antithetic pair is one
	totals  [][]moments // by scenario and replicate
	spaces  []*workspace
}

// sobolReplicates is the number of independent scramblings. Fewer would be more accurate, but their spread would be
// a poor measure of that accuracy.
const sobolReplicates = 16

func newSimulation(line timeline, sampling option.Sampling, scenarios ...*scenario) *simulation {
	req := &scenarios[0].Request
	sim := &simulation{scenarios: scenarios, antithetic: sampling == option.Antithetic}
	sim.sampler = sampler{seed: req.Seed, lanes: maxLanes, factors: 1, sobol: sampling == option.Sobol}
	if walk := scenarios[0].walk; walk != nil {
		sim.factors = walk.Factors()
	}
	sim.normals = sim.factors * line.moves
	switch {
	case req.Model == option.VarianceGamma:
		sim.normals, sim.uniforms = 2, 1
	case req.Payoff.IsLookback() && !req.Discrete:
		sim.uniforms = line.moves
	}
	const mostDraws = 1 << 19 // 4 MiB a thread, and as much again for the bridge
	for sim.lanes > 8 && sim.size() > mostDraws {
		sim.lanes /= 2
	}
	replicates := 1
	if sim.sobol {
		replicates = sobolReplicates
		if req.Model != option.VarianceGamma {
			sim.bridge = newBridge(line)
		}
	}
	for range scenarios {
		sim.totals = append(sim.totals, make([]moments, replicates))
	}
	return sim
}

// pathsPerSample is how many paths it takes to add one sample to every replicate.
func (sim *simulation) pathsPerSample() int {
	if sim.antithetic {
		return 2
	}
	return len(sim.totals[0])
}

func (sim *simulation) paths() int { return sim.samples * sim.pathsPerSample() }

// A task is a run of samples in one replicate.
type task struct {
	replicate, from, to int
	results             []moments // by scenario
}

const (
	// drawsPerTask makes a task last about 0.2 ms: long enough to hand to a thread, short enough to cancel.
	drawsPerTask = 1 << 16
	// tasksPerWave bounds the results that wait to be pooled.
	tasksPerWave = 1024
)

// extend simulates until there are at least so many paths. It may be called again only after whole blocks.
func (sim *simulation) extend(ctx context.Context, paths int) error {
	target := (paths + sim.pathsPerSample() - 1) / sim.pathsPerSample()
	length := max(drawsPerTask/(sim.size()+4*sim.lanes), 1) * sim.lanes // a payoff costs about four draws
	var wave []task
	for sim.samples < target {
		wave = wave[:0]
		for sim.samples < target && len(wave) < tasksPerWave {
			end := min(sim.samples+length, target)
			for replicate := range sim.totals[0] {
				wave = append(wave, task{replicate, sim.samples, end, make([]moments, len(sim.scenarios))})
			}
			sim.samples = end
		}
		if err := sim.runWave(ctx, wave); err != nil {
			return err
		}
		for _, t := range wave {
			for i, m := range t.results {
				sim.totals[i][t.replicate].add(m)
			}
		}
	}
	return nil
}

func (sim *simulation) runWave(ctx context.Context, wave []task) error {
	threads := min(cores.Count(), len(wave))
	for len(sim.spaces) < threads {
		sim.spaces = append(sim.spaces, newWorkspace(&sim.sampler))
	}
	var (
		next  atomic.Int64
		fault atomic.Pointer[option.Error]
		group sync.WaitGroup
	)
	for _, w := range sim.spaces[:threads] {
		group.Go(func() {
			defer func() { // the caller cannot recover a panic on this goroutine, and one position must fail alone
				if cause := recover(); cause != nil {
					fault.Store(option.Errorf(option.Internal, "monte-carlo failed on a fault in Tickmark: %v", cause))
				}
			}()
			for i := next.Add(1); i <= int64(len(wave)) && ctx.Err() == nil; i = next.Add(1) {
				sim.runTask(w, &wave[i-1])
			}
		})
	}
	group.Wait()
	if err := fault.Load(); err != nil {
		return err
	}
	return stopped(ctx)
}

func stopped(ctx context.Context) error {
	if ctx.Err() != nil {
		return option.Errorf(option.Cancelled, "monte-carlo was cancelled: %v", context.Cause(ctx))
	}
	return nil
}

func (sim *simulation) runTask(w *workspace, t *task) {
	for from := t.from; from < t.to; from += sim.lanes {
		sim.draw(w, t.replicate, from/sim.lanes)
		n := min(sim.lanes, t.to-from)
		for i, s := range sim.scenarios {
			sim.sample(w, s)
			var control []float64
			if sim.control != nil || s.rough != nil {
				control = w.control[:n]
			}
			t.results[i].add(measure(w.value[:n], control))
		}
	}
}

// sample sets w.value and w.control: for each path, or for the mean of each antithetic pair.
func (sim *simulation) sample(w *workspace, s *scenario) {
	s.evaluate(w)
	if sim.control != nil {
		sim.control.evaluate(w)
	}
	if sim.antithetic {
		copy(w.twin, w.value)
		sim.mirror(w)
		s.evaluate(w)
		combine(w.value, w.value, w.twin, w.twin, 0.5, 0.5, 0)
	}
}
