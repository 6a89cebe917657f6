# The method configuration: see docs/configuration.md. With no rules, every position's method is auto.
rules: []
