version: "2"

run:
  timeout: 20m
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - forbidigo
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    forbidigo:
      forbid:
        - pattern: ^math\.(Exp|Exp2|Expm1|Log|Log2|Log10|Log1p|Pow|Erf|Erfc|Erfinv|Erfcinv|Gamma|Lgamma|Cbrt|Hypot|A?(Sin|Cos|Tan|sin|cos|tan)h?|Sincos|Atan2)$
          msg: its bits depend on the processor, which would break replay; use package vec
    gocritic:
      disabled-checks:
        - captLocal # numerical code keeps the paper's symbols: S, K, T
    misspell:
      ignore-rules: [cancelled, cancelling, journalled]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      - linters: [forbidigo]
        path-except: internal/(numerics|domain|valuation)/
      - linters: [forbidigo]
        path: _test\.go

formatters:
  enable:
    - gofmt
