# Thresholds come from the daemon's metrics, so its config is the one place to set them.
# Every rule aggregates over instances, so two daemons raise one alert.
# riskgap/monitoring/alerts.py has the same conditions, for `status` and the page.
#
# A failed scrape ends every series of a daemon, which would resolve an alert or restart its `for`.
# So no alert reads a scraped series directly: it reads a recorded one, or uses last_over_time.
groups:
  - name: riskgap-markets
    rules:
      # 1 for a market that must not disappear. 0 for one that is retired or renamed, or has only
      # reports that were set aside. Prometheus remembers this, since an empty store cannot.
      - record: riskgap:watched
        expr: |
          0 * max by (market) (label_replace(riskgap_former_market_info, "market", "$1", "name", "(.+)"))
            or max by (market) (riskgap_periods{state=~"measured|assessed|failed|vanished"}) == 0
            or 1 - max by (market) (riskgap_market_retired)
            or last_over_time(riskgap:watched[7d])

      # From when the store answers without such a market, until the market is seen again.
      - record: riskgap:missing
        expr: |
          (riskgap:watched == 1 and on () riskgap_database_up == 1 or riskgap:watched == riskgap:missing)
            unless on (market) riskgap_market_retired

      # A daemon that read the store earlier than another did. If that other one stops first, this
      # one's older figures must not replace its newer ones.
      - record: riskgap:behind
        expr: |
          riskgap_last_read_timestamp_seconds
            < on (job) group_left max by (job) (max_over_time(riskgap_last_read_timestamp_seconds[10m]))

      # Every series of a market, with its metric's name as `figure`. While no daemon can say what
      # the store holds, or the market is missing, the last values stand, so that no alert resolves.
      - record: riskgap:held
        expr: |
          max without (instance) (
            label_replace({__name__=~"riskgap_.+", market!=""}, "figure", "$1", "__name__", "riskgap_(.+)")
              unless on (job, instance) riskgap:behind
          ) or (riskgap:held unless on (job) (riskgap_database_up == 1 unless on (job, instance) riskgap:behind))
            or (riskgap:held and on (market) riskgap:watched == 1 unless on (market) riskgap_market_retired)

      - alert: RiskgapMarketMissing
        expr: riskgap:missing
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A market has disappeared from the store.
          description: >-
            The store answers, but no longer has {{ $labels.market }}, which no one has retired or
            renamed. Its alerts stay as they last were.
          runbook: docs/reference/alerts.md#riskgapmarketmissing

      - alert: RiskgapStoreRolledBack
        expr: |
          max(last_over_time(riskgap_last_measurement_id[10m])) < max(max_over_time(riskgap_last_measurement_id[1d]))
            and on () max(last_over_time(riskgap_database_up[10m])) == 1
            and on () (riskgap:watched == 1 unless riskgap:missing)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The store has lost its newest rows.
          description: >-
            It holds fewer measurements than it did within the last day, so the figures may be those
            of earlier reports.
          runbook: docs/reference/alerts.md#riskgapstorerolledback

      # The daemon's text changes with each period. As a label it would make a new alert each time.
      - alert: RiskgapDiverging
        expr: max by (market, signal) (riskgap:held{figure="divergence_active", signal="gap"}) == 1
        labels:
          severity: warning
        annotations:
          summary: The market has diverged from its benchmark.
          description: &episode >-
            {{ $labels.market }}: {{ with printf "riskgap:held{figure='divergence_info',market=%q,signal=%q}"
            $labels.market $labels.signal | query }}{{ . | first | label "text" }}{{ else }}An episode
            has opened. Its page gives the cause.{{ end }}
          runbook: docs/reference/alerts.md#riskgapdiverging
          page: &market_page >-
            {{ with printf "riskgap:held{figure='page_info',market=%q}" $labels.market | query }}{{
            . | first | label "url" }}{{ end }}/?market={{ urlquery $labels.market }}

      - alert: RiskgapRiskElevated
        expr: max by (market, signal) (riskgap:held{figure="divergence_active", signal="risk"}) == 1
        labels:
          severity: warning
        annotations:
          summary: The market is riskier than it used to be.
          description: *episode
          runbook: docs/reference/alerts.md#riskgapriskelevated
          page: *market_page

      # A threshold that is `none` has no series, so its comparison is empty and nothing fires.
      # A daily market is judged by its recent highest share, or these would come and go by the day.
      - alert: RiskgapGapRatioWarning
        expr: |
          max by (market, estimated) (riskgap:held{figure=~"avoidable_ratio(_recent_highest)?"})
            > on (market) group_left max by (market) (riskgap:held{figure="gap_ratio_threshold", severity="warning"})
        labels:
          severity: warning
        annotations:
          summary: Much of the systemic risk is avoidable.
          description: >-
            In {{ $labels.market }}, {{ $value | humanizePercentage }} of the systemic risk
            is avoidable{{ if $labels.estimated }} (estimated){{ end }}, which is above
            the warning threshold.
          runbook: docs/reference/alerts.md#riskgapgapratiowarning
          page: *market_page

      - alert: RiskgapGapRatioCritical
        expr: |
          max by (market, estimated) (riskgap:held{figure=~"avoidable_ratio(_recent_highest)?"})
            > on (market) group_left max by (market) (riskgap:held{figure="gap_ratio_threshold", severity="critical"})
        labels:
          severity: critical
        annotations:
          summary: Most of the systemic risk is avoidable.
          description: >-
            In {{ $labels.market }}, {{ $value | humanizePercentage }} of the systemic risk
            is avoidable{{ if $labels.estimated }} (estimated){{ end }}, which is above
            the critical threshold.
          runbook: docs/reference/alerts.md#riskgapgapratiocritical
          page: *market_page

      # This and the next follow the avoidable share too. The daemon gives the peak's trend only
      # where the benchmark lowers the peak.
      - alert: RiskgapGapRatioJumped
        expr: |
          (
            max by (market, estimated) (riskgap:held{figure="peak_gap_ratio_change"})
              or on (market) max by (market, estimated) (riskgap:held{figure="gap_ratio_change"})
          ) > on (market) group_left max by (market) (riskgap:held{figure="gap_ratio_change_threshold"})
        labels:
          severity: warning
        annotations:
          summary: The market has moved away from its benchmark.
          description: >-
            The avoidable share of {{ $labels.market }} rose by {{ $value | printf "%.3f" }} since the
            previous complete period{{ if $labels.estimated }} (estimated){{ end }}.
          runbook: docs/reference/alerts.md#riskgapgapratiojumped
          page: *market_page

      - alert: RiskgapGapRatioRising
        expr: |
          (
            max by (market, estimated) (riskgap:held{figure="peak_gap_ratio_rising_periods"})
              or on (market) max by (market, estimated) (riskgap:held{figure="gap_ratio_rising_periods"})
          ) >= on (market) group_left max by (market) (riskgap:held{figure="gap_ratio_rising_periods_threshold"})
        labels:
          severity: warning
        annotations:
          summary: The market keeps drifting from its benchmark.
          description: >-
            The avoidable share of {{ $labels.market }} has risen for {{ $value }} periods in a
            row{{ if $labels.estimated }} (estimated){{ end }}.
          runbook: docs/reference/alerts.md#riskgapgapratiorising
          page: *market_page

      - alert: RiskgapScenarioFailures
        expr: |
          max by (market, scenario, estimated) (riskgap:held{figure="scenario_failures"})
            > on (market, scenario) group_left max by (market, scenario) (riskgap:held{figure="scenario_failures_threshold"})
        labels:
          severity: warning
        annotations:
          summary: Banks fail in a standing scenario.
          description: >-
            {{ $value }} bank(s) of {{ $labels.market }} fail in the scenario
            {{ $labels.scenario }}{{ if $labels.estimated }} (estimated){{ end }}.
          runbook: docs/reference/alerts.md#riskgapscenariofailures
          page: *market_page

      - alert: RiskgapScenarioBroken
        expr: min by (market, scenario) (riskgap:held{figure="scenario_up"}) == 0
        labels:
          severity: warning
        annotations:
          summary: A standing scenario cannot run.
          description: >-
            The scenario {{ $labels.scenario }} does not fit the reports of {{ $labels.market }}.
            `riskgap status` gives the reason.
          runbook: docs/reference/alerts.md#riskgapscenariobroken
          page: *market_page

      - alert: RiskgapReportsVanished
        expr: max by (market) (riskgap:held{figure="reports_vanished"}) == 1
        labels:
          severity: critical
        annotations:
          summary: Reports have vanished from the store.
          description: >-
            A period of {{ $labels.market }} has lost the reports behind its figures. Load them
            again, or retire it.
          runbook: docs/reference/alerts.md#riskgapreportsvanished
          page: *market_page

      - alert: RiskgapPeriodInFuture
        expr: max by (market) (riskgap:held{figure="periods", state="future"}) > 0
        labels:
          severity: warning
        annotations:
          summary: Reports are dated in the future.
          description: >-
            {{ $value }} period(s) of {{ $labels.market }} are set aside. Is a year mistyped?
          runbook: docs/reference/alerts.md#riskgapperiodinfuture
          page: *market_page

      - alert: RiskgapReportsWaiting
        expr: time() - min by (market) (riskgap:held{figure="reports_waiting_since_timestamp_seconds"}) > 1500
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Changed reports are not being measured.
          description: >-
            Reports of {{ $labels.market }} changed {{ $value | humanizeDuration }} ago, and the
            figures have not followed.
          runbook: docs/reference/alerts.md#riskgapreportswaiting
          page: *market_page

      - alert: RiskgapReportsOverdue
        expr: time() > max by (market) (riskgap:held{figure="reports_due_timestamp_seconds"})
        labels:
          severity: warning
        annotations:
          summary: Reports are overdue.
          description: >-
            The next period of {{ $labels.market }} was due on {{ $value | humanizeTimestamp }}.
            The figures are getting old.
          runbook: docs/reference/alerts.md#riskgapreportsoverdue
          page: *market_page

      - alert: RiskgapPeriodRejected
        expr: max by (market) (riskgap:held{figure="periods", state="rejected"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Reports cannot be used.
          description: >-
            {{ $value }} period(s) of {{ $labels.market }} are rejected. `riskgap status` gives
            the reasons.
          runbook: docs/reference/alerts.md#riskgapperiodrejected
          page: *market_page

      - alert: RiskgapPeriodIncomplete
        expr: time() >= max by (market) (riskgap:held{figure="filings_due_timestamp_seconds"})
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The newest period is incomplete.
          description: >-
            Filings in {{ $labels.market }} are overdue or in doubt. Its figures stay at the last
            complete period.
          runbook: docs/reference/alerts.md#riskgapperiodincomplete
          page: *market_page

      - alert: RiskgapWarehouseUnreachable
        expr: min by (market) (riskgap:held{figure="warehouse_up"}) == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A warehouse's reports cannot be read or copied.
          description: >-
            New reports for {{ $labels.market }} are not arriving. What is stored is kept.
          runbook: docs/reference/alerts.md#riskgapwarehouseunreachable
          page: *market_page

      - alert: RiskgapSolvesFailing
        expr: max by (market) (riskgap:held{figure="periods", state="failed"}) > 0
        labels:
          severity: warning
        annotations:
          summary: A benchmark could not be computed.
          description: >-
            {{ $value }} period(s) of {{ $labels.market }} failed on every attempt. `riskgap
            status` gives the reasons.
          runbook: docs/reference/alerts.md#riskgapsolvesfailing
          page: *market_page

      - alert: RiskgapSolveWithinLimitsFailed
        expr: max by (market) (riskgap:held{figure="within_limits_failed"}) == 1
        labels:
          severity: warning
        annotations:
          summary: The gap within the limits could not be computed.
          description: >-
            That solve of {{ $labels.market }} failed on every attempt. `riskgap status` gives the
            reason.
          runbook: docs/reference/alerts.md#riskgapsolvewithinlimitsfailed
          page: *market_page

      - alert: RiskgapGapStale
        expr: max by (market) (riskgap:held{figure="gap_stale"}) == 1
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: The gap belongs to earlier reports or settings.
          description: >-
            The reports or settings of {{ $labels.market }} have changed, but its benchmark has not
            followed.
          runbook: docs/reference/alerts.md#riskgapgapstale
          page: *market_page

      - alert: RiskgapGapMissing
        expr: max by (market) (riskgap:held{figure="period_timestamp_seconds"}) unless max by (market) (riskgap:held{figure="gap"})
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A market has no gap.
          description: >-
            {{ $labels.market }} has an actual DebtRank but no benchmark, so no threshold is being
            checked.
          runbook: docs/reference/alerts.md#riskgapgapmissing
          page: *market_page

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
            Nothing is being monitored, and the alerts on markets stay as they last were.
          runbook: docs/reference/alerts.md#riskgapdown

      - alert: RiskgapDatabaseUnreachable
        expr: min(last_over_time(riskgap_database_up[10m])) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: riskgap cannot reach its store.
          description: >-
            A daemon serves the figures it last read, and cannot see new reports.
          runbook: docs/reference/alerts.md#riskgapdatabaseunreachable

      - alert: RiskgapStoreNotWritable
        expr: min(last_over_time(riskgap_database_writable[10m])) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: riskgap cannot write to its store.
          description: >-
            The store is read-only or full, or denies the daemon. No new report is assessed.
          runbook: docs/reference/alerts.md#riskgapstorenotwritable

      - alert: RiskgapNotPolling
        expr: |
          absent(
            time() - last_over_time(riskgap_last_cycle_timestamp_seconds[10m]) < 1800
              and last_over_time(riskgap_leader[10m]) == 1
          ) and on () max(last_over_time(riskgap_database_up[10m])) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No daemon is doing the work.
          description: >-
            The store answers, but no leader has finished a poll for half an hour.
          runbook: docs/reference/alerts.md#riskgapnotpolling

      # Held like the markets' series, so that an outage resolves no alert.
      - record: riskgap:verification
        expr: |
          max without (instance, job_name) (
            label_replace(riskgap_verification_faults, "figure", "faults", "", "")
            or label_replace(riskgap_job_last_success{job_name="verify"}, "figure", "success", "", "")
            or label_replace(riskgap_job_next_run_timestamp_seconds{job_name="verify"}, "figure", "due", "", "")
          ) or (riskgap:verification unless on (job) riskgap_database_up == 1)

      - alert: RiskgapVerificationFailed
        expr: max(riskgap:verification{figure="faults"}) > 0
        labels:
          severity: critical
        annotations:
          summary: Stored figures do not recompute.
          description: >-
            Verifying the store found {{ $value }} difference(s). `riskgap verify --all` lists them.
          runbook: docs/reference/alerts.md#riskgapverificationfailed

      - alert: RiskgapVerificationOverdue
        expr: |
          (max(riskgap:verification{figure="success"}) == 0 unless max(riskgap:verification{figure="faults"}) > 0)
            or time() - max(riskgap:verification{figure="due"}) > 86400
        labels:
          severity: warning
        annotations:
          summary: The store has not been verified.
          description: >-
            The scheduled verification could not run, or is over a day late. `riskgap status` says which.
          runbook: docs/reference/alerts.md#riskgapverificationoverdue

  - name: riskgap-delivery
    rules:
      - alert: RiskgapHeartbeat
        expr: vector(1)
        labels:
          severity: info
        annotations:
          summary: riskgap's alerts reach you.
          description: Nothing is wrong. If this message stops coming, other alerts are lost too.
          runbook: docs/reference/alerts.md#riskgapheartbeat

      - alert: RiskgapNotificationsFailing
        expr: |
          sum(increase(alertmanager_notifications_failed_total{job="alertmanager"}[20m])) > 0
            or max(max_over_time(up{job="alertmanager"}[5m])) == 0
        labels:
          severity: critical
        annotations:
          summary: Alerts are not being delivered.
          description: Alertmanager is down, or a receiver does not take its messages.
          runbook: docs/reference/alerts.md#riskgapnotificationsfailing
