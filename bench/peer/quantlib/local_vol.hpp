// The driver's jobs under local vol. The surface is that of local_vol.go: the price plus a displacement is lognormal,
// and has no drift, so a barrier has an exact value. It is included inside the driver's namespace.

constexpr double displacement = 100, displacedVol = 0.1, displacedRate = 0.03;

Contract displaced(Contract c) {
    c.spot += displacement, c.strike += displacement, c.barrier += displacement;
    c.vol = displacedVol, c.rate = c.yield = displacedRate;
    return c;
}

double exactDisplacedBarrier(const Contract& c) { return exactDownOut(displaced(c)); }

void localVolBarriers() {
    const double spot = contracts[0].spot;
    std::vector<Date> dates;
    for (int days : {30, 61, 91, 182, 273, 365, 547, 731}) dates.push_back(today + days);
    std::vector<double> strikes;
    for (int i = -9; i <= 9; i++) strikes.push_back(spot * std::exp(0.1 * i));
    Matrix vols(strikes.size(), dates.size());
    for (size_t i = 0; i < strikes.size(); i++) {
        // To the second order in the vol (Hagan and Woodward 1999), which keeps its digits far from the money.
        double K = strikes[i], ratio = K == spot ? (spot + displacement) / spot : std::log(spot / K) / std::log((spot + displacement) / (K + displacement));
        for (size_t j = 0; j < dates.size(); j++) {
            vols[i][j] = displacedVol * ratio * (1 + displacedVol * displacedVol * (dates[j] - today) / 365.0 * (ratio * ratio - 1) / 24);
        }
    }
    auto surface = ext::make_shared<BlackVarianceSurface>(today, NullCalendar(), dates, strikes, vols, Actual365Fixed());
    surface->setInterpolation<Bicubic>();
    surface->enableExtrapolation();
    Handle<YieldTermStructure> rate(ext::make_shared<FlatForward>(today, displacedRate, Actual365Fixed()));
    auto process = ext::make_shared<BlackScholesMertonProcess>(Handle<Quote>(ext::make_shared<SimpleQuote>(spot)), rate, rate,
                                                               Handle<BlackVolTermStructure>(surface));
    measureEngine(downOut, [=](const Process&) {
        return ext::make_shared<FdBlackScholesBarrierEngine>(process, 100, 200, 0, FdmSchemeDesc::Douglas(), true, 0.2);
    });
}
