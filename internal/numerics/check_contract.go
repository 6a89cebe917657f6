package numerics

import "github.com/tickmark/tickmark/internal/numerics/option"

var (
	types     = []option.Type{option.Call, option.Put}
	exercises = []option.Exercise{option.European, option.American, option.Bermudan}
	payoffs   = []option.Payoff{
		option.Vanilla, option.LookbackFixed, option.LookbackFloating,
		option.AsianArithmetic, option.AsianGeometric, option.CashDigital, option.AssetDigital,
	}
	barrierTypes = []option.BarrierType{
		option.DownOut, option.DownIn, option.UpOut, option.UpIn, option.DoubleOut, option.DoubleIn,
	}
	rebateTimes = []option.RebateAt{option.AtHit, option.AtExpiry}
)

// CheckContract returns the first fault in the terms alone, whatever the market and the method.
// A lookback's Extreme may be 0, which stands for the spot.
func CheckContract(c *option.Contract) error { return asError(checkContract(c)) }

func checkContract(c *option.Contract) *option.Error {
	if err := checkKind(c); err != nil {
		return err
	}
	if err := checkPayoff(c); err != nil {
		return err
	}
	if err := checkBarrier(&c.Barrier); err != nil {
		return err
	}
	return checkSchedule(c)
}

func checkKind(c *option.Contract) *option.Error {
	if c.Type != option.Call && c.Type != option.Put {
		return checkName("type", c.Type, types)
	}
	if c.Exercise == option.European && c.Payoff == option.Vanilla {
		return nil
	}
	if err := checkName("exercise", c.Exercise, exercises); err != nil {
		return err
	}
	if err := checkName("payoff", c.Payoff, payoffs); err != nil {
		return err
	}
	switch {
	case c.Exercise != option.European && c.Payoff != option.Vanilla:
		return option.Errorf(option.Unsupported, "%s exercise goes with a vanilla payoff only, not with %s", c.Exercise, c.Payoff)
	case c.Barrier.Type != option.NoBarrier && (c.Payoff.IsAsian() || c.Payoff.IsLookback()):
		return option.Errorf(option.Unsupported, "a barrier goes with a vanilla or digital payoff, not with %s", c.Payoff)
	case c.Exercise == option.Bermudan && !c.Discrete:
		return invalid("bermudan exercise needs observations or dates")
	}
	return nil
}

func checkPayoff(c *option.Contract) *option.Error {
	switch {
	case c.Payoff == option.LookbackFloating:
		if c.Strike != 0 {
			return invalid("a floating lookback has no strike; leave it out, or use payoff lookback-fixed")
		}
	case c.Strike == 0:
		return invalid("strike is missing; it must be above zero")
	case !isPrice(c.Strike):
		return badPrice("strike", c.Strike)
	}
	switch {
	case c.Payoff == option.CashDigital:
		return checkAmount("cash", c.Cash)
	case c.Payoff.IsLookback() && c.Extreme != 0:
		return checkPrice("extreme", c.Extreme)
	case !c.Payoff.IsAsian() || c.FixedWeight == 0:
		return nil
	case c.FixedWeight > 0 && c.FixedWeight <= 1:
		return checkPrice("the average so far", c.FixedAverage)
	}
	return invalid("the fixed share of the average must be from 0 to 1, not %g", c.FixedWeight)
}

func checkBarrier(b *option.Barrier) *option.Error {
	switch {
	case b.Type == option.NoBarrier && (b.Level != 0 || b.Upper != 0):
		return invalid("a barrier needs a barrier_type, such as down-out or up-in")
	case b.Type == option.NoBarrier && b.Rebate != 0:
		return invalid("a rebate needs a barrier_type and a barrier")
	case b.Type == option.NoBarrier:
		return nil
	case !b.Type.KnocksOut() && !b.Type.KnocksIn():
		return checkName("barrier_type", b.Type, barrierTypes)
	case b.Level == 0:
		return invalid("barrier_type %s needs a barrier above zero", b.Type)
	case !isPrice(b.Level):
		return badPrice("barrier", b.Level)
	case !b.Type.IsDouble() && b.Upper != 0:
		return invalid("barrier_upper is for double barriers; the level of %s goes in barrier", b.Type)
	case b.Type.IsDouble() && b.Upper == 0:
		return invalid("barrier_type %s needs a barrier_upper", b.Type)
	case b.Type.IsDouble() && !isPrice(b.Upper):
		return badPrice("barrier_upper", b.Upper)
	case b.Type.IsDouble() && b.Upper <= b.Level:
		return invalid("barrier_upper %g must be above barrier %g", b.Upper, b.Level)
	case b.RebateAt != "" && b.RebateAt != option.AtHit && b.RebateAt != option.AtExpiry:
		return checkName("rebate_at", b.RebateAt, rebateTimes)
	}
	return checkAmount("rebate", b.Rebate)
}

func checkSchedule(c *option.Contract) *option.Error {
	switch {
	case !isFinite(c.Years) || c.Years < 0:
		return invalid("years must be a number, zero or more, not %g", c.Years)
	case c.Years > MaxYears:
		return option.Errorf(option.LimitExceeded, "years %g is past the limit of %d; if that is days, write %.6g", c.Years, MaxYears, c.Years/365)
	case len(c.Dates) > MaxDates:
		return option.Errorf(option.LimitExceeded, "%d observations are past the limit of %d; leave them out to observe continuously", len(c.Dates), MaxDates)
	case len(c.Dates) > 0 && !c.Discrete:
		return invalid("a contract that is observed continuously has no dates")
	}
	previous := 0.0
	for i, t := range c.Dates {
		// The observations of a contract that expires now all fall now.
		if inOrder := t > previous && t <= c.Years; !inOrder && (c.Years != 0 || t != 0) {
			return invalid("dates must ascend from now to the expiry in %g years, but date %d is in %g years", c.Years, i+1, t)
		}
		previous = t
	}
	return nil
}
