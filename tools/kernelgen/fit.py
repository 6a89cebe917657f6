#!/usr/bin/env python3
"""Prints the coefficients of the approximations in internal/numerics/vec/*.kernel.go. Needs mpmath.

Each is a near-minimax fit of relative error: linearised least squares (Sanathanan-Koerner) on Chebyshev
points, with Lawson's reweighting. Usage: fit.py [NAME ...]
"""
import sys

from mpmath import atanh, cos, exp, fdot, findroot, log, loggamma, lu_solve, matrix, mp, mpf, ncdf, pi, polyval, sin, sqrt

mp.dps = 90


def fit(f, lo, hi, m, n, warp=lambda u: u):
    """Fits P/Q of degrees m and n, with Q(0) = 1, to f on [lo, hi]; warp spreads the points."""
    count = 5 * (m + n + 1)
    xs = [lo + (hi - lo) * warp((1 - cos(pi * (i + mpf(0.5)) / count)) / 2) for i in range(count)]
    ys = [f(x) for x in xs]
    rows = [[x**k / y for k in range(m + 1)] + [-(x**k) for k in range(1, n + 1)] for x, y in zip(xs, ys)]
    q, weights = [1], [mpf(1)] * count
    for step in range(12):
        w = [v / polyval(q[::-1], x) ** 2 for v, x in zip(weights, xs)]
        columns = list(zip(*rows))
        weighted = [[a * b for a, b in zip(c, w)] for c in columns]
        c = lu_solve(matrix([[fdot(a, b) for b in columns] for a in weighted]), matrix([sum(a) for a in weighted]))
        p, q = list(c)[: m + 1], [1] + list(c)[m + 1 :]
        errors = [abs(polyval(p[::-1], x) / polyval(q[::-1], x) / y - 1) for x, y in zip(xs, ys)]
        if step >= 3:
            weights = [v * e / max(errors) for v, e in zip(weights, errors)]
    return p, q, max(errors)


def quantile_ratio(t):
    """−Φ⁻¹(p) / u for p ≤ ½, where u = −ln 2p and t = √(1 + u) − 1."""
    u = t * (t + 2)
    return findroot(lambda x: log(2 * ncdf(-x)) + u, sqrt(2 * u) if u > 1 else u) / u


def towards_zero(u):
    return u / (8 - 7 * u)


ZERO, LN2 = mpf(0), log(2)
FITS = {
    "exp": lambda: fit(lambda r: (exp(r) - 1 - r) / r**2, -LN2 / 2, LN2 / 2, 9, 0),
    "log": lambda: fit(lambda z: (2 * atanh(sqrt(z)) / sqrt(z) - 2) / z, ZERO, (3 - sqrt(8)) ** 2, 6, 0),
    "sin": lambda: fit(lambda z: (sin(sqrt(z)) / sqrt(z) - 1) / z, ZERO, mpf(0.64), 5, 0),
    "cos": lambda: fit(lambda z: (cos(sqrt(z)) - 1 + z / 2) / z**2, ZERO, mpf(0.64), 5, 0),
    "gamma": lambda: fit(lambda t: loggamma(1 + t) / (t * (t - 1)), ZERO, mpf(11), 10, 10, towards_zero),
    "tail": lambda: fit(lambda a: ncdf(-a) * exp(a * a / 2), ZERO, mpf(40), 9, 10, towards_zero),
    "quantile": lambda: fit(quantile_ratio, ZERO, sqrt(746) - 1, 11, 12, towards_zero),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or FITS:
        p, q, error = FITS[name]()
        print(f"{name}: relative error {float(error):.1e}")
        for c in (p, q):
            print("   ", ", ".join(repr(float(v)) for v in c))
