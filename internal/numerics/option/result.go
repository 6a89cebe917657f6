package option

import "fmt"

// Greeks are plain derivatives of the price: vega per 1.00 of vol, rho per 1.00 of rate, and theta per year
// that passes, with every date and dividend drawing nearer.
type Greeks struct {
	Delta, Gamma, Vega, Theta, Rho float64
}

// Result is the price of one unit, and how it was reached.
type Result struct {
	Price float64
	Greeks
	// ErrorEstimate covers the distance to the model's true price at least 95% of the time.
	ErrorEstimate float64
	// GreekErrors does the same for each Greek, if the request has CheckGreeks. Without that it holds only what the
	// method found out on the way, which may be nothing.
	GreekErrors Greeks
	Method      Method // never Auto
	Sizes       Sizes
	// Warning says why the price is less than was asked for, such as a tolerance that the budget did not reach.
	Warning string
}

// Code is the kind of a failure. Codes are public: programs branch on them.
type Code string

// The ways in which a calculation fails.
const (
	InvalidInput  Code = "invalid_input"  // the input makes no sense
	Unsupported   Code = "unsupported"    // the method cannot price this contract or market
	Unstable      Code = "unstable"       // these sizes give a negative probability or an unstable scheme
	LimitExceeded Code = "limit_exceeded" // the work or the input is past a stated limit
	NoSolution    Code = "no_solution"    // no vol gives this price
	Cancelled     Code = "cancelled"      // the caller gave up
	Internal      Code = "internal"       // a fault of ours
)

// Error is a failure that a user can act on: the message names the cause and, where there is one, the remedy.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an *Error with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}
