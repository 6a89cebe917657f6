// The driver's jobs under Heston. They count days over 360, so that a quarter of a year is a whole number of them.
// It is included inside the driver's namespace.

Handle<YieldTermStructure> flat360(double level) {
    return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, level, Actual360()));
}

auto hestonModel(const Contract& c, double v0, double kappa, double theta, double sigma, double rho) {
    return ext::make_shared<HestonModel>(ext::make_shared<HestonProcess>(
        flat360(c.rate), flat360(c.yield), Handle<Quote>(ext::make_shared<SimpleQuote>(c.spot)), v0, kappa, theta, sigma, rho));
}

template <class Build, class Engine>
void measureHeston(Build build, Engine engine) {
    std::vector<ext::shared_ptr<Instrument>> book;
    for (const Contract& c : contracts) {
        book.push_back(build(c));
        book.back()->setPricingEngine(engine(c));
    }
    measure([&](size_t i) {
        book[i]->update();
        return book[i]->NPV();
    });
}

// The parameters are those of heston.go.
template <class Engine, class... Settings>
void hestonEuropeans(Settings... settings) {
    measureHeston(
        [](const Contract& c) { return ext::make_shared<VanillaOption>(c.payoff(), ext::make_shared<EuropeanExercise>(today + c.days)); },
        [=](const Contract& c) {
            return ext::make_shared<Engine>(hestonModel(c, c.vol * c.vol, 1.5, c.vol * c.vol, 2 * c.vol, -0.7), settings...);
        });
}

void hestonAmericans() {
    measureHeston(american, [](const Contract& c) {
        return ext::make_shared<FdHestonVanillaEngine>(hestonModel(c, c.vol * c.vol, 5, 0.16, 0.9, 0.1), 200, 100, 25);
    });
}

// hestonCalibration fits the contracts' vols once in a pass, and gives the model's vol for each.
void hestonCalibration() {
    const Contract& first = contracts[0];
    std::vector<ext::shared_ptr<CalibrationHelper>> helpers;
    for (const Contract& c : contracts) {
        helpers.push_back(ext::make_shared<HestonModelHelper>(Period(c.days, Days), NullCalendar(), c.spot, c.strike,
            Handle<Quote>(ext::make_shared<SimpleQuote>(c.vol)), flat360(c.rate), flat360(c.yield), BlackCalibrationHelper::ImpliedVolError));
    }
    auto helper = [&](size_t i) { return ext::static_pointer_cast<BlackCalibrationHelper>(helpers[i]); };
    measure([&](size_t i) {
        if (i == 0) {
            auto model = hestonModel(first, 0.04, 2, 0.04, 0.5, -0.5);
            auto engine = ext::make_shared<AnalyticHestonEngine>(model, 64);
            for (size_t j = 0; j < helpers.size(); j++) helper(j)->setPricingEngine(engine);
            LevenbergMarquardt method(1e-8, 1e-8, 1e-8);
            model->calibrate(helpers, method, EndCriteria(400, 40, 1e-8, 1e-8, 1e-8));
        }
        return contracts[i].vol + helper(i)->calibrationError();
    });
}
