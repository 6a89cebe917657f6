# Which method values which position: tickmark up --methods examples/methods.yaml
#
# The first rule that matches wins, so narrow rules come first. A rule matches on product, book and purpose, and one
# that is left out matches all. With no rule the method is auto. A trade's own method wins over every rule.
#
# product  european, american, bermudan, barrier, double-barrier, lookback, asian, digital
# purpose  live, eod
rules:
  # The official figure for Americans comes from a grid, to a ten-millionth of the spot.
  - product: american
    purpose: eod
    method: fd-crank-nicolson
    relative_tolerance: 1e-7

  # Given sizes, a method is the plain textbook one, as a model validator wants it.
  - book: validation
    product: barrier
    method: trinomial-stretch
    steps: 1000

  # The same seed gives the same bits.
  - book: validation
    product: asian
    method: monte-carlo
    sampling: sobol
    paths: 65536
    seed: 1

  # Live figures give up a digit for speed.
  - purpose: live
    relative_tolerance: 1e-4
