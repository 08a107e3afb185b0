# Thresholds come from the daemon's metrics, so its config is the one place to set them.
# Every rule aggregates over instances, so two daemons raise one alert.
groups:
  - name: riskgap-markets
    rules:
      - alert: RiskgapGapRatioWarning
        expr: |
          max by (market, estimated) (riskgap_gap_ratio)
            > on (market) group_left max by (market) (riskgap_gap_ratio_threshold{severity="warning"})
        labels:
          severity: warning
        annotations:
          summary: Much of the systemic risk is avoidable.
          description: >-
            In {{ $labels.market }}, {{ $value | humanizePercentage }} of DebtRank{{ if printf
            "riskgap_gap_info{market=%q,objective='debtrank2'}" $labels.market | query }}2{{ end }}
            is avoidable{{ if $labels.estimated }} (estimated from totals){{ end }}, which is above
            the warning threshold.
          runbook: docs/alerts.md#riskgapgapratiowarning

      - alert: RiskgapGapRatioCritical
        expr: |
          max by (market, estimated) (riskgap_gap_ratio)
            > on (market) group_left max by (market) (riskgap_gap_ratio_threshold{severity="critical"})
        labels:
          severity: critical
        annotations:
          summary: Most of the systemic risk is avoidable.
          description: >-
            In {{ $labels.market }}, {{ $value | humanizePercentage }} of DebtRank{{ if printf
            "riskgap_gap_info{market=%q,objective='debtrank2'}" $labels.market | query }}2{{ end }}
            is avoidable{{ if $labels.estimated }} (estimated from totals){{ end }}, which is above
            the critical threshold.
          runbook: docs/alerts.md#riskgapgapratiocritical

      # This and the next follow the peak gap ratio, which tiny loans cannot move. The daemon
      # leaves its trend out where the benchmark does not lower the peak; then the gap ratio counts.
      - alert: RiskgapGapRatioJumped
        expr: |
          (
            max by (market, estimated) (riskgap_peak_gap_ratio_change)
              or on (market) max by (market, estimated) (riskgap_gap_ratio_change)
          ) > on (market) group_left max by (market) (riskgap_gap_ratio_change_threshold)
        labels:
          severity: warning
        annotations:
          summary: The market has moved away from its benchmark.
          description: >-
            The {{ if printf "riskgap_peak_gap_ratio_change{market=%q}" $labels.market | query
            }}peak {{ end }}gap ratio of {{ $labels.market }}{{ if printf
            "riskgap_gap_info{market=%q,objective='debtrank2'}" $labels.market | query }} in
            DebtRank2{{ end }} rose by {{ $value | printf "%.3f" }} since the
            previous complete period{{ if $labels.estimated }} (estimated from totals){{ end }}.
          runbook: docs/alerts.md#riskgapgapratiojumped

      - alert: RiskgapGapRatioRising
        expr: |
          (
            max by (market, estimated) (riskgap_peak_gap_ratio_rising_periods)
              or on (market) max by (market, estimated) (riskgap_gap_ratio_rising_periods)
          ) >= on (market) group_left max by (market) (riskgap_gap_ratio_rising_periods_threshold)
        labels:
          severity: warning
        annotations:
          summary: The market keeps drifting from its benchmark.
          description: >-
            The {{ if printf "riskgap_peak_gap_ratio_change{market=%q}" $labels.market | query
            }}peak {{ end }}gap ratio of {{ $labels.market }}{{ if printf
            "riskgap_gap_info{market=%q,objective='debtrank2'}" $labels.market | query }} in
            DebtRank2{{ end }} has risen for {{ $value }} periods in a
            row{{ if $labels.estimated }} (estimated from totals){{ end }}.
          runbook: docs/alerts.md#riskgapgapratiorising

      # A gap ratio in DebtRank2 cannot be set against the peak's, and the paper's can be negative.
      - alert: RiskgapSmallLoansHideRisk
        expr: |
          (
            max by (market, estimated) (riskgap_peak_gap_ratio)
              - clamp_min(max by (market, estimated) (riskgap_gap_ratio), 0)
          ) > on (market) group_left max by (market) (riskgap_peak_excess_threshold)
            unless on (market) riskgap_gap_info{objective="debtrank2"}
        labels:
          severity: warning
        annotations:
          summary: Small loans make the market look safer than it is.
          description: >-
            The peak gap ratio of {{ $labels.market }} is {{ $value | printf "%.3f" }} above its
            gap ratio{{ if $labels.estimated }} (estimated from totals){{ end }}, so the level
            alerts understate the avoidable risk.
          runbook: docs/alerts.md#riskgapsmallloanshiderisk

      - alert: RiskgapBankExcessRisk
        expr: |
          (
            max by (market, bank, estimated) (riskgap_bank_debtrank{network="actual"})
              > on (market) group_left max by (market) (riskgap_bank_excess_debtrank_threshold)
          ) > on (market, bank) group_left () (
            max by (market, bank) (riskgap_bank_debtrank{network="benchmark"})
              * on (market) group_left max by (market) (riskgap_bank_excess_ratio_threshold)
          ) unless on (market) max by (market) (riskgap_gap_stale) == 1
        labels:
          severity: warning
        annotations:
          summary: A bank is far riskier than its business requires.
          description: >-
            {{ $labels.bank }} in {{ $labels.market }} has a DebtRank of
            {{ $value | printf "%.3f" }}{{ if $labels.estimated }} (estimated from
            totals){{ end }}, many times its benchmark value.
          runbook: docs/alerts.md#riskgapbankexcessrisk

  - name: riskgap-data
    rules:
      - alert: RiskgapReportsOverdue
        expr: time() > max by (market) (riskgap_reports_due_timestamp_seconds)
        labels:
          severity: warning
        annotations:
          summary: Reports are overdue.
          description: >-
            The next period of {{ $labels.market }} was due on {{ $value | humanizeTimestamp }}.
            The figures are getting old.
          runbook: docs/alerts.md#riskgapreportsoverdue

      - alert: RiskgapPeriodRejected
        expr: max by (market) (riskgap_periods{state="rejected"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Reports cannot be used.
          description: >-
            {{ $value }} period(s) of {{ $labels.market }} are rejected. `riskgap status` gives
            the reasons.
          runbook: docs/alerts.md#riskgapperiodrejected

      - alert: RiskgapPeriodIncomplete
        expr: max by (market) (riskgap_latest_period_incomplete) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The newest period lacks many lenders.
          description: >-
            Reports are missing in {{ $labels.market }}. Its figures stay at the last complete
            period.
          runbook: docs/alerts.md#riskgapperiodincomplete

      - alert: RiskgapWarehouseUnreachable
        expr: min by (market) (riskgap_warehouse_up) == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A warehouse gives no usable answer.
          description: >-
            New reports for {{ $labels.market }} are not arriving. What is stored is kept.
          runbook: docs/alerts.md#riskgapwarehouseunreachable

      - alert: RiskgapSolvesFailing
        expr: max by (market) (riskgap_periods{state="failed"}) > 0
        labels:
          severity: warning
        annotations:
          summary: A benchmark could not be computed.
          description: >-
            {{ $value }} period(s) of {{ $labels.market }} failed on every attempt. `riskgap
            status` gives the reasons.
          runbook: docs/alerts.md#riskgapsolvesfailing

      - alert: RiskgapGapStale
        expr: max by (market) (riskgap_gap_stale) == 1
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: The gap belongs to older reports.
          description: >-
            The actual DebtRank of {{ $labels.market }} has changed, but its benchmark has not
            followed.
          runbook: docs/alerts.md#riskgapgapstale

      - alert: RiskgapGapMissing
        expr: max by (market) (riskgap_period_timestamp_seconds) unless max by (market) (riskgap_gap)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A market has no gap.
          description: >-
            {{ $labels.market }} has an actual DebtRank but no benchmark, so no threshold is being
            checked.
          runbook: docs/alerts.md#riskgapgapmissing

  - name: riskgap-daemon
    rules:
      - alert: RiskgapDown
        expr: absent(up{job="riskgap"} == 1)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No riskgap daemon answers.
          description: >-
            Nothing is being monitored, and the alerts on markets have lapsed.
          runbook: docs/alerts.md#riskgapdown

      - alert: RiskgapDatabaseUnreachable
        expr: min(riskgap_database_up) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: riskgap cannot reach its store.
          description: >-
            A daemon serves the figures it last read, and cannot see new reports.
          runbook: docs/alerts.md#riskgapdatabaseunreachable

      - alert: RiskgapNotPolling
        expr: |
          absent(time() - (riskgap_last_cycle_timestamp_seconds and riskgap_leader == 1) < 1800)
            and on () max(riskgap_database_up) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No daemon is doing the work.
          description: >-
            The store answers, but no leader has finished a poll for half an hour.
          runbook: docs/alerts.md#riskgapnotpolling
