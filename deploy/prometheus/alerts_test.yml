# Each rule, once quiet and once firing: promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'tickmark_leases_halted{role="pricer"}', values: 0x9 3x10}
    alert_rule_test:
      - {alertname: TickmarkHalted, eval_time: 9m}
      - alertname: TickmarkHalted
        eval_time: 10m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "pricer has halted, because messages were lost or one cannot be processed"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_stuck{role="pricer"}', values: 0 1 0x7 1x10}
    alert_rule_test:
      - {alertname: TickmarkStuck, eval_time: 2m}
      - alertname: TickmarkStuck
        eval_time: 11m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "pricer has a lane or partition that makes no progress"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_oldest_unvalued_seconds{role="pricer"}', values: 0+60x10}
    alert_rule_test:
      - {alertname: TickmarkInputUnvalued, eval_time: 3m}
      - alertname: TickmarkInputUnvalued
        eval_time: 4m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "an input has waited more than two minutes for pricer"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_trim_failing_seconds{role="pricer"}', values: 0+60x10}
    alert_rule_test:
      - {alertname: TickmarkTrimFailing, eval_time: 5m}
      - alertname: TickmarkTrimFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {role: pricer, severity: ticket}
            exp_annotations: {summary: "the stream that pricer reads cannot be trimmed, and will fill"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_leases_held{role="ingest"}', values: 8x20}
      - {series: 'tickmark_leases_held{role="pricer"}', values: 16x9 stale}
    alert_rule_test:
      - {alertname: TickmarkNoWorker, eval_time: 11m}
      - alertname: TickmarkNoWorker
        eval_time: 12m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "no pricer is running, or none can reach the database"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_server_available{server="nats", pod="a"}', values: 1x20}
      - {series: 'tickmark_server_available{server="nats", pod="b"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: TickmarkServerAway, eval_time: 10m}
      - alertname: TickmarkServerAway
        eval_time: 11m
        exp_alerts:
          - exp_labels: {server: nats, severity: page}
            exp_annotations: {summary: "a service cannot use nats"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_leases_free{role="ingest"}', values: 0 4 0x7 4x10}
    alert_rule_test:
      - {alertname: TickmarkSharesUnowned, eval_time: 2m}
      - alertname: TickmarkSharesUnowned
        eval_time: 11m
        exp_alerts:
          - exp_labels: {role: ingest, severity: page}
            exp_annotations: {summary: "ingest has lanes or partitions that no worker holds"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_lag_seconds{role="pricer"}', values: 0+10x20}
    alert_rule_test:
      - {alertname: TickmarkBehind, eval_time: 8m}
      - alertname: TickmarkBehind
        eval_time: 9m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "pricer is more than 30 s behind its stream"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_stream_fill_ratio{role="ingest"}', values: 0.55x9 0.8x10}
    alert_rule_test:
      - {alertname: TickmarkStreamFilling, eval_time: 9m}
      - alertname: TickmarkStreamFilling
        eval_time: 12m
        exp_alerts:
          - exp_labels: {role: ingest, severity: page}
            exp_annotations: {summary: "the stream that ingest reads is filling, and when full refuses messages"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_share_restarts_total{role="pricer"}', values: 0 64x18 64+120x20}
    alert_rule_test:
      - {alertname: TickmarkShareRestarting, eval_time: 15m}
      - alertname: TickmarkShareRestarting
        eval_time: 35m
        exp_alerts:
          - exp_labels: {role: pricer, severity: page}
            exp_annotations: {summary: "a lane or partition of pricer keeps failing and starting again"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_tick_to_valuation_seconds_bucket{le="5"}', values: 0+100x19 2000+90x20}
      - {series: 'tickmark_tick_to_valuation_seconds_bucket{le="10"}', values: 0+100x40}
      - {series: 'tickmark_tick_to_valuation_seconds_bucket{le="+Inf"}', values: 0+100x40}
    alert_rule_test:
      - {alertname: TickmarkSlowValuations, eval_time: 20m}
      - alertname: TickmarkSlowValuations
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "one run in a hundred is stored more than 5 s after its tick"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_inputs_total{kind="tick"}', values: 0+5x9 50x30}
      - {series: 'tickmark_inputs_total{kind="trade"}', values: 0+1x40}
    alert_rule_test:
      - {alertname: TickmarkNoTicks, eval_time: 25m}
      - alertname: TickmarkNoTicks
        eval_time: 31m
        exp_alerts:
          - exp_labels: {kind: tick, severity: ticket}
            exp_annotations: {summary: "no ticks are arriving"}

  # Ingest restarts while the feed is dead, and never counts a tick again.
  - interval: 1m
    input_series:
      - {series: 'tickmark_inputs_total{kind="tick"}', values: 0+5x9 stale}
    alert_rule_test:
      - alertname: TickmarkNoTicks
        eval_time: 60m
        exp_alerts:
          - exp_labels: {kind: tick, severity: ticket}
            exp_annotations: {summary: "no ticks are arriving"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_valuation_failures_total{purpose="eod"}', values: 0x19 2x10}
    alert_rule_test:
      - {alertname: TickmarkValuationsFailing, eval_time: 10m}
      - alertname: TickmarkValuationsFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: {purpose: eod, severity: ticket}
            exp_annotations: {summary: "eod valuations have failed"}

  - interval: 1m
    input_series:
      - {series: 'tickmark_rejections_total{code="malformed"}', values: _x10 1x30}
    alert_rule_test:
      - {alertname: TickmarkRejections, eval_time: 30m}
      - alertname: TickmarkRejections
        eval_time: 11m
        exp_alerts:
          - exp_labels: {code: malformed, severity: ticket}
            exp_annotations: {summary: "inputs were refused as malformed"}

  - interval: 1m
    input_series:
      - {series: tickmark_database_days_left, values: 30x19 5x30}
    alert_rule_test:
      - {alertname: TickmarkRoomRunningOut, eval_time: 30m}
      - alertname: TickmarkRoomRunningOut
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "the database is running out of room"}
