package domain

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The ways in which a message is refused or a position fails, beside those of package option.
const (
	Malformed       option.Code = "malformed"        // not JSON, or not an object or an array of them
	UnknownField    option.Code = "unknown_field"    // a field that the kind does not have
	UnknownKind     option.Code = "unknown_kind"     // a subject that names no kind of message
	FutureTime      option.Code = "future_time"      // dated too far after its arrival
	VersionConflict option.Code = "version_conflict" // a stored version, with other terms
	UnknownTrade    option.Code = "unknown_trade"    // cancels, unwinds or exercises a trade that was never booked
	UnknownAction   option.Code = "unknown_action"   // cancels an unwind, exercise or split that was never sent
	UnknownTick     option.Code = "unknown_tick"     // busts an instant that has no tick
	Withdrawn       option.Code = "withdrawn"        // repeats a tick that was busted
	SetAside        option.Code = "set_aside"        // could not be processed, and an operator has resumed without it
	MissingMarket   option.Code = "missing_market"   // no spot, vol or rate yet
	MissingFixing   option.Code = "missing_fixing"   // no price for an observation that has passed
	Pending         option.Code = "pending"          // booked, and its first run is still under way
)

// Reason says why a message was refused or a position failed.
type Reason struct {
	Code    option.Code `json:"code"`
	Message string      `json:"message"`
	Field   string      `json:"field,omitzero" doc:"The field at fault, where there is one"`
}

func (r *Reason) Error() string { return r.Message }

// Refuse returns a Reason with a formatted message.
func Refuse(code option.Code, field, format string, args ...any) *Reason {
	return &Reason{Code: code, Field: field, Message: fmt.Sprintf(format, args...)}
}

// ReasonOf returns the Reason that err carries; an error of any other type is a fault of ours. Nil gives nil.
func ReasonOf(err error) *Reason {
	if err == nil {
		return nil
	}
	if reason, ok := errors.AsType[*Reason](err); ok {
		return reason
	}
	if failure, ok := errors.AsType[*option.Error](err); ok {
		return &Reason{Code: failure.Code, Message: failure.Message}
	}
	return &Reason{Code: option.Internal, Message: err.Error()}
}

// invalid returns a Reason whose message starts with the field's name.
func invalid(field, format string, args ...any) *Reason {
	return Refuse(option.InvalidInput, field, field+" "+format, args...)
}

// quote makes a user's text safe and short enough to stand in a message.
func quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(text[:longest]) + "…"
	}
	return strconv.Quote(text)
}

func checkName(field, name string) *Reason {
	switch {
	case name == "":
		return invalid(field, "is missing")
	case len(name) > MaxNameBytes:
		return Refuse(option.LimitExceeded, field, "%s is %d bytes long; the limit is %d", field, len(name), MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return invalid(field, "%s holds a control character", quote(name))
	case strings.TrimSpace(name) != name:
		return invalid(field, "%s starts or ends with a space", quote(name))
	}
	return nil
}

func checkPositive(field string, x float64) *Reason {
	if !(x >= MinAmount && x <= MaxAmount) {
		return invalid(field, "is %v; it must be positive, from %g to %g", x, MinAmount, MaxAmount)
	}
	return nil
}

// checkGiven applies a check to an optional number.
func checkGiven(field string, x *float64, check func(string, float64) *Reason) *Reason {
	if x == nil {
		return nil
	}
	return check(field, *x)
}

func checkCount(field string, n, limit int) *Reason {
	if n > limit {
		return Refuse(option.LimitExceeded, field, "%s has %d entries; the limit is %d", field, n, limit)
	}
	return nil
}

// checkChoice passes the empty value and the known ones.
func checkChoice[T ~string](field string, value T, known ...T) *Reason {
	if value == "" || slices.Contains(known, value) {
		return nil
	}
	names := make([]string, len(known))
	for i, name := range known {
		names[i] = string(name)
	}
	return invalid(field, "%s is not one of %s", quote(string(value)), strings.Join(names, ", "))
}

// refuseIf returns an invalid-input Reason when the condition holds.
func refuseIf(condition bool, field, message string) *Reason {
	if !condition {
		return nil
	}
	return invalid(field, "%s", message)
}
