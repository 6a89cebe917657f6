// QuantLib's side of bench/peer. Usage: driver JOB PASSES < contracts, or driver version.
//
// Each input line is "sign spot strike days vol rate yield barrier quote". The first output line is the processor
// time of the fastest pass, in nanoseconds for each contract, and a line with each contract's result follows.
// Instruments and engines are built before the clock starts, as a careful user would keep them.
#include <ql/exercise.hpp>
#include <ql/instruments/barrieroption.hpp>
#include <ql/instruments/dividendvanillaoption.hpp>
#include <ql/instruments/vanillaoption.hpp>
#include <ql/math/interpolations/bicubicsplineinterpolation.hpp>
#include <ql/math/optimization/levenbergmarquardt.hpp>
#include <ql/models/equity/hestonmodel.hpp>
#include <ql/models/equity/hestonmodelhelper.hpp>
#include <ql/pricingengines/barrier/analyticbarrierengine.hpp>
#include <ql/pricingengines/barrier/fdblackscholesbarrierengine.hpp>
#include <ql/pricingengines/barrier/mcbarrierengine.hpp>
#include <ql/pricingengines/blackcalculator.hpp>
#include <ql/pricingengines/blackformula.hpp>
#include <ql/pricingengines/vanilla/analytichestonengine.hpp>
#include <ql/pricingengines/vanilla/binomialengine.hpp>
#include <ql/pricingengines/vanilla/exponentialfittinghestonengine.hpp>
#include <ql/pricingengines/vanilla/fdblackscholesvanillaengine.hpp>
#include <ql/pricingengines/vanilla/fdhestonvanillaengine.hpp>
#include <ql/pricingengines/vanilla/qdfpamericanengine.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/volatility/equityfx/blackvariancesurface.hpp>
#include <ql/termstructures/yield/discountcurve.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual360.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>
#include <ql/version.hpp>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <iostream>
#include <map>
#include <string>
#include <vector>

namespace {

using namespace QuantLib;
using Process = ext::shared_ptr<BlackScholesMertonProcess>;

const Date today(4, January, 2027);
volatile double sink;  // keeps the compiler from dropping the Greeks

struct Contract {
    int sign, days;
    double spot, strike, vol, rate, yield, barrier, quote;

    Option::Type type() const { return sign > 0 ? Option::Call : Option::Put; }
    double years() const { return days / 365.0; }
    double forward() const { return spot * std::exp((rate - yield) * years()); }
    double discount() const { return std::exp(-rate * years()); }
    auto payoff() const { return ext::make_shared<PlainVanillaPayoff>(type(), strike); }

    Process process() const {
        auto flat = [](double level) {
            return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, level, Actual365Fixed()));
        };
        auto surface = ext::make_shared<BlackConstantVol>(today, NullCalendar(), vol, Actual365Fixed());
        return ext::make_shared<BlackScholesMertonProcess>(Handle<Quote>(ext::make_shared<SimpleQuote>(spot)),
                                                           flat(yield), flat(rate), Handle<BlackVolTermStructure>(surface));
    }
};

std::vector<Contract> contracts;
int passes;

// measure times value(i) over all contracts, and prints the time and the values.
template <class Value>
void measure(Value value) {
    auto now = [] {
        timespec t;
        clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
        return 1e9 * t.tv_sec + t.tv_nsec;
    };
    std::vector<double> values(contracts.size());
    double fastest = INFINITY;
    for (int pass = 0; pass < passes; pass++) {
        double start = now();
        for (size_t i = 0; i < values.size(); i++) values[i] = value(i);
        fastest = std::fmin(fastest, now() - start);
    }
    std::printf("%.17g\n", fastest / values.size());
    for (double v : values) std::printf("%.17g\n", v);
}

template <double formula(const Contract&)>
void measureFormula() {
    measure([](size_t i) { return formula(contracts[i]); });
}

template <class Build, class Engine>
void measureEngine(Build build, Engine engine) {
    std::vector<ext::shared_ptr<Instrument>> book;
    for (const Contract& c : contracts) {
        book.push_back(build(c));
        book.back()->setPricingEngine(engine(c.process()));
    }
    measure([&](size_t i) {
        book[i]->update();  // as a move of the spot would, so that the last result is not reused
        return book[i]->NPV();
    });
}

double european(const Contract& c) {
    double t = c.years();
    BlackCalculator black(c.type(), c.strike, c.forward(), c.vol * std::sqrt(t), c.discount());
    sink = black.delta(c.spot) + black.gamma(c.spot) + black.vega(t) + black.theta(c.spot, t) + black.rho(t);
    return black.value();
}

double impliedVol(const Contract& c) {
    return blackFormulaImpliedStdDev(c.type(), c.strike, c.forward(), c.quote, c.discount(), 0, Null<Real>(), 1e-12) /
           std::sqrt(c.years());
}

// The references for Europeans and barriers are worked out here in long double, so that neither side judges itself.

// paidBetween values the contract's gain, sign × (price − strike), where the final price is between two levels.
long double paidBetween(const Contract& c, long double spot, long double low, long double high) {
    long double t = c.years(), sd = c.vol * sqrtl(t);
    long double share = spot * expl(-c.yield * t), discount = expl(-c.rate * t);
    auto above = [&](long double level) {
        long double d = logl(share / (level * discount)) / sd + sd / 2;
        return (share * erfcl(-d / sqrtl(2)) - c.strike * discount * erfcl((sd - d) / sqrtl(2))) / 2;
    };
    return low < high ? c.sign * (above(low) - above(high)) : 0;
}

long double paidAbove(const Contract& c, long double spot, long double level) {
    return c.sign > 0 ? paidBetween(c, spot, fmaxl(level, c.strike), INFINITY) : paidBetween(c, spot, level, c.strike);
}

double exactEuropean(const Contract& c) { return paidAbove(c, c.spot, 0); }

// exactDownOut is the method of images.
double exactDownOut(const Contract& c) {
    long double ratio = static_cast<long double>(c.barrier) / c.spot;
    long double power = 2 * (static_cast<long double>(c.rate) - c.yield) / c.vol / c.vol - 1;
    return paidAbove(c, c.spot, c.barrier) - powl(ratio, power) * paidAbove(c, c.barrier * ratio, c.barrier);
}

auto american(const Contract& c) {
    return ext::make_shared<VanillaOption>(c.payoff(), ext::make_shared<AmericanExercise>(today, today + c.days));
}

auto downOut(const Contract& c) {
    return ext::make_shared<BarrierOption>(Barrier::DownOut, c.barrier, 0, c.payoff(),
                                           ext::make_shared<EuropeanExercise>(today + c.days));
}

template <class Engine, class... Settings>
auto engine(Settings... settings) {
    return [=](const Process& p) { return ext::make_shared<Engine>(p, settings...); };
}

// simulation gives each contract a seed of its own, so that the worst error is not the luck of one.
ext::shared_ptr<PricingEngine> simulation(const Process& p) {
    static BigNatural seed = 0;
    return MakeMCBarrierEngine<PseudoRandom>(p).withSteps(100).withSamples(10000).withSeed(++seed);
}

#include "heston.hpp"
#include "listed.hpp"
#include "local_vol.hpp"

using QdFp = QdFpAmericanEngine;

const std::map<std::string, std::function<void()>> jobs = {
    {"european", measureFormula<european>},
    {"european-exact", measureFormula<exactEuropean>},
    {"implied-vol", measureFormula<impliedVol>},
    {"american-fast", [] { measureEngine(american, engine<QdFp>(QdFp::fastScheme())); }},
    {"american-accurate", [] { measureEngine(american, engine<QdFp>(QdFp::accurateScheme())); }},
    {"american-exact", [] { measureEngine(american, engine<QdFp>(QdFp::highPrecisionScheme())); }},
    {"american-tree", [] { measureEngine(american, engine<BinomialVanillaEngine<CoxRossRubinstein>>(1000)); }},
    {"barrier-formula", [] { measureEngine(downOut, engine<AnalyticBarrierEngine>()); }},
    {"barrier-grid", [] { measureEngine(downOut, engine<FdBlackScholesBarrierEngine>(200, 400)); }},
    {"barrier-paths", [] { measureEngine(downOut, simulation); }},
    {"local-vol-barrier", localVolBarriers},
    {"local-vol-exact", measureFormula<exactDisplacedBarrier>},
    {"listed-grid", listedOnAGrid},
    {"listed-exact", listedExtrapolated},
    {"heston-european", [] { hestonEuropeans<ExponentialFittingHestonEngine>(); }},  // its fastest to reach 1e-10
    {"heston-exact", [] { hestonEuropeans<AnalyticHestonEngine>(1e-13, Size(1000000)); }},
    {"heston-american", hestonAmericans},
    {"heston-calibration", hestonCalibration},
    {"barrier-exact", measureFormula<exactDownOut>},
};

}  // namespace

int main(int argc, char** argv) {
    if (argc == 2 && argv[1] == std::string("version")) {
        std::puts(QL_VERSION);
        return 0;
    }
    if (argc != 3 || !jobs.count(argv[1]) || (passes = std::atoi(argv[2])) < 1) {
        std::fputs("usage: driver JOB PASSES < contracts\n", stderr);
        return 2;
    }
    Settings::instance().evaluationDate() = today;
    for (Contract c; std::cin >> c.sign >> c.spot >> c.strike >> c.days >> c.vol >> c.rate >> c.yield >> c.barrier >> c.quote;) {
        contracts.push_back(c);
    }
    jobs.at(argv[1])();
}
