package vec

import "math"

// Pow returns xʸ, with the special cases of math.Pow. Its relative error is under 3e-16 + 2e-18·|y|.
func Pow(x, y float64) float64 {
	switch {
	case x == 0 || y == 0 || y == 1 || !finite(x) || !finite(y):
		return math.Pow(x, y) //nolint:forbidigo // these cases are exact
	case x > 0:
		return power(x, y)
	case y != math.Floor(y):
		return math.NaN()
	case y/2 != math.Floor(y/2):
		return -power(-x, y)
	}
	return power(-x, y)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
