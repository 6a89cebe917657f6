# Risk settings: tickmark up --risk examples/risk.yaml

# The currency of the figures that each end of day stores.
reporting_currency: USD

var:
  confidence: 0.99
  days: 250

margin:
  indexes: [SPX, XSP, SPY]
  ranges:
    ACME: {down: -0.25, up: 0.25}

# For a stressed value at risk: tickmark var --period pandemic
periods:
  pandemic: {from: 2020-02-03, to: 2021-01-29}

scenarios:
  - name: Crash
    spot_shift: -0.2
    vol_scale: 0.8
    skew_shift: 0.02
    underlyings:
      EURUSD: {spot_shift: -0.03, vol_scale: 0.3, skew_shift: 0}
  - name: Quiet month
    days: 30
    vol_shift: -0.03
    vol_floor: 0.01
  - name: Dollar rally
    currencies: {USD: 0.1}
  - name: March 2020
    from: 2020-02-19
    to: 2020-03-23
