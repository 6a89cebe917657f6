// The jobs for Americans with cash dividends and a curve. listed.go gives Tickmark the same markets.

// listedOption pays the contract's yield as four cash dividends, and tilts its rate into a curve.
ext::shared_ptr<Instrument> listedOption(const Contract& c, Size steps, Size points) {
    std::vector<Date> pillars = {today}, exDates;
    std::vector<DiscountFactor> discounts = {1};
    for (auto [days, tilt] : {std::pair{91, 0.004}, {182, 0.002}, {365, 0.0}}) {
        pillars.push_back(today + days);
        discounts.push_back(std::exp(-(c.rate + tilt) * days / 365));
    }
    for (int quarter = 0; quarter < 4; quarter++) exDates.push_back(today + 20 + 91 * quarter);
    auto plain = c.process();
    auto process = ext::make_shared<BlackScholesMertonProcess>(
        plain->stateVariable(), Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, 0.0, Actual365Fixed())),
        Handle<YieldTermStructure>(ext::make_shared<DiscountCurve>(pillars, discounts, Actual365Fixed())), plain->blackVolatility());
    auto option = ext::make_shared<DividendVanillaOption>(c.payoff(), ext::make_shared<AmericanExercise>(today, today + c.days), exDates,
                                                          std::vector<Real>(4, c.yield * c.spot / 4));
    option->setPricingEngine(ext::make_shared<FdBlackScholesVanillaEngine>(process, steps, points));
    return option;
}

void listedOnAGrid() {
    std::vector<ext::shared_ptr<Instrument>> book;
    for (const Contract& c : contracts) book.push_back(listedOption(c, 400, 400));
    measure([&](size_t i) {
        book[i]->update();
        return book[i]->NPV();
    });
}

// The engine exercises only at the end of each step, so its error is of first order in the step.
void listedExtrapolated() {
    measure([](size_t i) { return 2 * listedOption(contracts[i], 2000, 2000)->NPV() - listedOption(contracts[i], 1000, 2000)->NPV(); });
}
