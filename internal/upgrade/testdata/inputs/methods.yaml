rules:
  - book: validation
    product: barrier
    method: trinomial-stretch
    steps: 200
  - product: american
    purpose: eod
    relative_tolerance: 1e-5
