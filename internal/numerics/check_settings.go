package numerics

import "github.com/tickmark/tickmark/internal/numerics/option"

var (
	methodNames = append([]option.Method{option.Auto}, option.Methods()...)
	solvers     = []option.Solver{option.BrennanSchwartz, option.PolicyIteration, option.PSOR}
	samplings   = []option.Sampling{option.Plain, option.Antithetic, option.ControlVariate, option.Sobol}
)

// CheckSettings returns the first fault that the settings would have with any contract: an unknown name, a size past
// its limit, or a setting that the method has no use for.
func CheckSettings(s option.Settings) error {
	if s.Method == "" {
		s.Method = option.Auto
	}
	return asError(checkSettings(&s))
}

func checkSettings(s *option.Settings) *option.Error {
	if err := checkName("method", s.Method, methodNames); err != nil {
		return err
	}
	if !isFinite(s.Tolerance) || s.Tolerance < 0 {
		return invalid("tolerance must be a number above zero, not %g", s.Tolerance)
	}
	if s.Sizes == (option.Sizes{}) && s.Solver == "" && s.Sampling == "" {
		return nil
	}
	if err := checkSizes(s); err != nil {
		return err
	}
	return checkVariants(s)
}

func checkSizes(s *option.Settings) *option.Error {
	most := familyOf(s.Method).most
	for _, size := range [...]struct {
		field       string
		value, most float64
	}{
		{"steps", float64(s.Steps), float64(most.Steps)},
		{"points", float64(s.Points), float64(most.Points)},
		{"s_max", s.SMax, most.SMax},
		{"paths", float64(s.Paths), float64(most.Paths)},
	} {
		switch {
		case size.value == 0:
		case !isFinite(size.value) || size.value < 0:
			return invalid("%s must be a number above zero, not %g", size.field, size.value)
		case s.Method == option.Auto:
			return invalid("%s needs a named method; auto chooses its own sizes to meet the tolerance", size.field)
		case size.most == 0:
			return invalid("%s has no use for %s; leave it out", s.Method, size.field)
		case size.value > size.most:
			return option.Errorf(option.LimitExceeded, "%s %.0f is past the limit of %.0f for %s; give less, or a tolerance in its place",
				size.field, size.value, size.most, s.Method)
		}
	}
	return nil
}

// checkVariants lets auto take a solver and a sampling, for the case that it picks a method that uses them.
func checkVariants(s *option.Settings) *option.Error {
	if s.Solver != "" {
		if err := checkName("solver", s.Solver, solvers); err != nil {
			return err
		}
		if s.Method != option.Auto && !usesSolver(s.Method) {
			return invalid("%s has no use for a solver; that is for the implicit grids", s.Method)
		}
	}
	if s.Sampling != "" {
		if err := checkName("sampling", s.Sampling, samplings); err != nil {
			return err
		}
		if s.Method != option.Auto && s.Method != option.MonteCarlo {
			return invalid("%s has no use for a sampling; that is for monte-carlo", s.Method)
		}
	}
	return nil
}

func usesSolver(m option.Method) bool {
	return m == option.FDImplicit || m == option.FDCrankNicolson || m == option.FDHeat
}
