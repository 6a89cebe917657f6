package vec

import (
	"math"
	"testing"
)

// The wanted values were computed by mpmath with 400 digits.
func TestAgreesWithHighPrecision(t *testing.T) {
	for _, c := range []struct {
		name    string
		f       func(float64) float64
		x, want float64
	}{
		{"Exp", Exp, 709.78, 1.7928227943945155e+308},
		{"Exp", Exp, -708.3, 2.450295530965988e-308},
		{"Exp", Exp, 1e-09, 1.000000001},
		{"Log", Log, 5e-324, -744.4400719213812},
		{"Log", Log, 1e-310, -713.8013788281542},
		{"Log", Log, 1.7976931348623157e+308, 709.782712893384},
		{"NormPDF", NormPDF, 0.3, 0.3813878154605241},
		{"NormPDF", NormPDF, -7.7, 5.3241483722529524e-14},
		{"NormPDF", NormPDF, 37.1, 5.215262198831984e-300},
		{"NormCDF", NormCDF, -37.3, 8.205494844930773e-305},
		{"NormCDF", NormCDF, -29.9, 9.838968332390558e-197},
		{"NormCDF", NormCDF, -17.1, 7.420215071640297e-66},
		{"NormCDF", NormCDF, -8.3, 5.205569744890254e-17},
		{"NormCDF", NormCDF, -3.3, 0.0004834241423837775},
		{"NormCDF", NormCDF, -1.1, 0.13566606094638264},
		{"NormCDF", NormCDF, -0.001, 0.49960105778608893},
		{"NormCDF", NormCDF, 2.7, 0.9965330261969594},
		{"LogNormCDF", LogNormCDF, -100000000.0, -5000000000000019.0},
		{"LogNormCDF", LogNormCDF, -123.4, -7619.5144353043015},
		{"LogNormCDF", LogNormCDF, -40.1, -808.6159357902926},
		{"LogNormCDF", LogNormCDF, -39.9, -800.6109420105118},
		{"LogNormCDF", LogNormCDF, -2.2, -4.275618447044144},
		{"LogNormCDF", LogNormCDF, 0.7, -0.2770239422771313},
		{"LogNormCDF", LogNormCDF, 9.1, -4.5165914914354566e-20},
		{"LogNormCDF", LogNormCDF, 30.3, -5.731723503315496e-202},
		{"NormInv", NormInv, 5e-324, -38.467405617144344},
		{"NormInv", NormInv, 1e-200, -30.20559417957964},
		{"NormInv", NormInv, 1e-17, -8.493793224109599},
		{"NormInv", NormInv, 0.0001, -3.7190164854556804},
		{"NormInv", NormInv, 0.3, -0.5244005127080408},
		{"NormInv", NormInv, 0.499999999, -2.5066283428845328e-09},
		{"NormInv", NormInv, 0.975, 1.9599639845400538},
		{"Sin", Sin, 3.141592653589793, 1.2246467991473532e-16},
		{"Sin", Sin, 123456789012.3, -0.3724224037930921},
		{"Cos", Cos, 1.5707963267948966, 6.123233995736766e-17},
		{"Cos", Cos, -99000000000000.0, -0.6459001202187659},
		{"LogGamma", LogGamma, 1e-300, 690.7755278982137},
		{"LogGamma", LogGamma, 0.9999999, 5.772157468444193e-08},
		{"LogGamma", LogGamma, 2.0000001, 4.227843666532498e-08},
		{"LogGamma", LogGamma, 1.2042187279510983, -0.08658221096956185},
		{"LogGamma", LogGamma, 11.9, 17.25847745059552},
		{"LogGamma", LogGamma, 1e+300, 6.897755278982137e+302},
	} {
		if got := c.f(c.x); !(math.Abs(got/c.want-1) <= 1e-15) {
			t.Errorf("%s(%v) = %v, want %v", c.name, c.x, got, c.want)
		}
	}
	for _, c := range [][3]float64{
		{1.0001, 1000000.0, 2.6747109931126854e+43},
		{0.85, 37.3, 0.002329839098406333},
		{1.4, -55.5, 7.760577134786574e-09},
		{1e-300, 0.7, 1.0000000000000308e-210},
		{123.456, 99.9, 8.751226866340278e+208},
		{1e-320, -0.5, 1.0000055664551363e+160},
	} {
		if got := Pow(c[0], c[1]); !(math.Abs(got/c[2]-1) <= 5e-16) {
			t.Errorf("Pow(%v, %v) = %v, want %v", c[0], c[1], got, c[2])
		}
	}
}
