# Alert rules for Tickmark's /metrics. docs/operations.md says what to do about each.
#
# Every worker reports the state of all its role's lanes or partitions, hence `max`. A counter is absent until it first counts,
# and `increase` misses that first step, hence `unless ... offset`.
groups:
  - name: tickmark
    rules:
      - alert: TickmarkHalted
        expr: max by (role) (tickmark_leases_halted) > 0
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.role }} has halted, because messages were lost or one cannot be processed"

      - alert: TickmarkStuck
        expr: max by (role) (tickmark_stuck) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.role }} has a lane or partition that makes no progress"

      # A pricer's --min-interval counts toward this age.
      - alert: TickmarkInputUnvalued
        expr: max by (role) (tickmark_oldest_unvalued_seconds) > 120
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "an input has waited more than two minutes for {{ $labels.role }}"

      - alert: TickmarkTrimFailing
        expr: max by (role) (tickmark_trim_failing_seconds) > 300
        labels: {severity: ticket}
        annotations:
          summary: "the stream that {{ $labels.role }} reads cannot be trimmed, and will fill"

      - alert: TickmarkNoWorker
        expr: absent(tickmark_leases_held{role="ingest"}) or absent(tickmark_leases_held{role="pricer"})
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "no {{ $labels.role }} is running, or none can reach the database"

      - alert: TickmarkServerAway
        expr: min by (server) (tickmark_server_available) == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "a service cannot use {{ $labels.server }}"

      - alert: TickmarkSharesUnowned
        expr: max by (role) (tickmark_leases_free) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.role }} has lanes or partitions that no worker holds"

      - alert: TickmarkBehind
        expr: max by (role) (tickmark_lag_seconds) > 30
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.role }} is more than 30 s behind its stream"

      # Processed messages are trimmed at half full, so what is above that is waiting.
      - alert: TickmarkStreamFilling
        expr: max by (role) (tickmark_stream_fill_ratio) > 0.7
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "the stream that {{ $labels.role }} reads is filling, and when full refuses messages"

      - alert: TickmarkShareRestarting
        expr: sum by (role) (increase(tickmark_share_restarts_total[5m])) > 20
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "a lane or partition of {{ $labels.role }} keeps failing and starting again"

      - alert: TickmarkSlowValuations
        expr: histogram_quantile(0.99, sum by (le) (rate(tickmark_tick_to_valuation_seconds_bucket[5m]))) > 5
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "one run in a hundred is stored more than 5 s after its tick"

      - alert: TickmarkNoTicks
        expr: >-
          sum by (kind) (increase(tickmark_inputs_total{kind="tick"}[15m])) == 0
          or absent_over_time(tickmark_inputs_total{kind="tick"}[15m])
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "no ticks are arriving"

      - alert: TickmarkValuationsFailing
        expr: >-
          sum by (purpose) (increase(tickmark_valuation_failures_total[15m])) > 0
          or sum by (purpose) (tickmark_valuation_failures_total unless tickmark_valuation_failures_total offset 15m) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.purpose }} valuations have failed"

      - alert: TickmarkRejections
        expr: >-
          sum by (code) (increase(tickmark_rejections_total[15m])) > 0
          or sum by (code) (tickmark_rejections_total unless tickmark_rejections_total offset 15m) > 0
        labels: {severity: ticket}
        annotations:
          summary: "inputs were refused as {{ $labels.code }}"

      - alert: TickmarkRoomRunningOut
        expr: min(tickmark_database_days_left) < 7 or max(tickmark_runs_slowed_to_seconds) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "the database is running out of room"
