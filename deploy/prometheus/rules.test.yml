# promtool test rules rules.test.yml
#
# Each check lists every instance of one alert that fires, so what is left out must be quiet.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: levels follow each market's own thresholds, once for two daemons
    interval: 1m
    input_series:
      - {series: 'riskgap_avoidable_ratio{market="high", instance="a"}', values: 0.8 0.8 0.2}
      - {series: 'riskgap_avoidable_ratio{market="high", instance="b"}', values: 0.8 0.8 0.2}
      - {series: 'riskgap_avoidable_ratio{market="guess", estimated="true"}', values: 0.6 0.6 0.5}
      - {series: 'riskgap_avoidable_ratio{market="lenient"}', values: 0.8x2}
      - {series: 'riskgap_gap_ratio_threshold{market="high", severity="warning", instance="a"}', values: 0.5x2}
      - {series: 'riskgap_gap_ratio_threshold{market="high", severity="warning", instance="b"}', values: 0.5x2}
      - {series: 'riskgap_gap_ratio_threshold{market="high", severity="critical"}', values: 0.7x2}
      - {series: 'riskgap_gap_ratio_threshold{market="guess", severity="warning"}', values: 0.5x2}
      - {series: 'riskgap_gap_ratio_threshold{market="guess", severity="critical"}', values: 0.7x2}
      - {series: 'riskgap_gap_ratio_threshold{market="lenient", severity="warning"}', values: 0.85x2}
      - {series: 'riskgap_gap_ratio_threshold{market="lenient", severity="critical"}', values: 0.9x2}
    alert_rule_test:
      - alertname: RiskgapGapRatioCritical
        eval_time: 1m
        exp_alerts:
          - exp_labels: {market: high, severity: critical}
            exp_annotations:
              summary: Most of the systemic risk is avoidable.
              description: In high, 80% of the systemic risk is avoidable, which is above the critical threshold.
              runbook: docs/reference/alerts.md#riskgapgapratiocritical
              page: /?market=high
      - {alertname: RiskgapGapRatioCritical, eval_time: 2m}
      - {alertname: RiskgapGapRatioWarning, eval_time: 2m}
    promql_expr_test:
      - expr: count by (market, estimated) (ALERTS{alertname="RiskgapGapRatioWarning", alertstate="firing"})
        eval_time: 1m
        exp_samples:
          - {labels: '{market="high"}', value: 1}
          - {labels: '{market="guess", estimated="true"}', value: 1}

  - name: an episode is one alert from its start to its end, with the daemon's latest text, through an outage
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{instance="a"}', values: 1x9 stale _x29 1x9}
      - {series: 'riskgap_page_info{market="a\"b", url="https://risk.example"}', values: 1x9 stale _x29 1x9}
      - {series: 'riskgap_divergence_active{market="a\"b", signal="gap", instance="a"}', values: 0 1x8 stale _x29 1x4 0x4}
      - {series: 'riskgap_divergence_active{market="a\"b", signal="gap", instance="b"}', values: 0 1x8 stale}
      - {series: 'riskgap_divergence_active{market="a\"b", signal="risk"}', values: 0x9 stale _x29 0x9}
      - {series: 'riskgap_divergence_info{market="a\"b", signal="gap", text="Up 25%."}', values: _ 1x2 stale}
      - series: 'riskgap_divergence_info{market="a\"b", signal="gap", text="Up 25%. Most lies with {{ <B&1> }}."}'
        values: _x4 1x5 stale _x29 1x4 stale
    alert_rule_test:
      - {alertname: RiskgapDiverging, eval_time: 0m}
      - {alertname: RiskgapRiskElevated, eval_time: 5m}
      - alertname: RiskgapDiverging
        eval_time: 39m
        exp_alerts:
          - exp_labels: {market: 'a"b', signal: gap, severity: warning}
            exp_annotations:
              summary: The market has diverged from its benchmark.
              description: 'a"b: Up 25%. Most lies with {{ <B&1> }}.'
              runbook: docs/reference/alerts.md#riskgapdiverging
              page: https://risk.example/?market=a%22b
      - {alertname: RiskgapDiverging, eval_time: 45m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="RiskgapDiverging", alertstate="firing"})
        eval_time: 5m
        exp_samples: [{value: 1}]
      - {expr: 'max(count_over_time(ALERTS{signal="gap"}[1h]))', eval_time: 49m, exp_samples: [{value: 44}]}

  - name: each signal of each market has its own text, and an episode fires without one
    interval: 1m
    input_series:
      - {series: 'riskgap_divergence_active{market="m", signal="risk"}', values: 1}
      - {series: 'riskgap_divergence_info{market="m", signal="risk", text="Equity fell."}', values: 1}
      - {series: 'riskgap_divergence_active{market="mute", signal="risk"}', values: 1}
      - {series: 'riskgap_divergence_info{market="mute", signal="gap", text="Rewired."}', values: 1}
    alert_rule_test:
      - alertname: RiskgapRiskElevated
        exp_alerts:
          - exp_labels: {market: m, signal: risk, severity: warning}
            exp_annotations:
              summary: The market is riskier than it used to be.
              description: "m: Equity fell."
              runbook: docs/reference/alerts.md#riskgapriskelevated
              page: /?market=m
          - exp_labels: {market: mute, signal: risk, severity: warning}
            exp_annotations:
              summary: The market is riskier than it used to be.
              description: "mute: An episode has opened. Its page gives the cause."
              runbook: docs/reference/alerts.md#riskgapriskelevated
              page: /?market=mute
    promql_expr_test: []

  - name: a jump and a run of rises
    interval: 1m
    input_series:
      - {series: 'riskgap_gap_ratio_change{market="m"}', values: 0.08 0.04}
      - {series: 'riskgap_gap_ratio_change_threshold{market="m"}', values: 0.05x1}
      - {series: 'riskgap_gap_ratio_rising_periods{market="m"}', values: 2 3}
      - {series: 'riskgap_gap_ratio_rising_periods_threshold{market="m"}', values: 3x1}
    alert_rule_test:
      - {alertname: RiskgapGapRatioJumped, eval_time: 1m}
      - {alertname: RiskgapGapRatioRising, eval_time: 0m}
    promql_expr_test:
      - expr: count by (market) (ALERTS{alertname="RiskgapGapRatioJumped", alertstate="firing"})
        eval_time: 0m
        exp_samples: &one_market [{labels: '{market="m"}', value: 1}]
      - expr: count by (market) (ALERTS{alertname="RiskgapGapRatioRising", alertstate="firing"})
        eval_time: 1m
        exp_samples: *one_market

  - name: the peak's trend overrules the gap ratio's, which tiny loans can move either way
    interval: 1m
    input_series:
      - {series: 'riskgap_gap_ratio_change{market="m"}', values: 0.2 -0.2}
      - {series: 'riskgap_peak_gap_ratio_change{market="m"}', values: 0 0.08}
      - {series: 'riskgap_gap_ratio_change_threshold{market="m"}', values: 0.05x1}
      - {series: 'riskgap_gap_ratio_rising_periods{market="m"}', values: 4 0}
      - {series: 'riskgap_peak_gap_ratio_rising_periods{market="m"}', values: 0 3}
      - {series: 'riskgap_gap_ratio_rising_periods_threshold{market="m"}', values: 3x1}
    alert_rule_test:
      - {alertname: RiskgapGapRatioJumped, eval_time: 0m}
      - {alertname: RiskgapGapRatioRising, eval_time: 0m}
      - alertname: RiskgapGapRatioJumped
        eval_time: 1m
        exp_alerts:
          - exp_labels: {market: m, severity: warning}
            exp_annotations:
              summary: The market has moved away from its benchmark.
              description: The avoidable share of m rose by 0.080 since the previous complete period.
              runbook: docs/reference/alerts.md#riskgapgapratiojumped
              page: /?market=m
      - alertname: RiskgapGapRatioRising
        eval_time: 1m
        exp_alerts:
          - exp_labels: {market: m, severity: warning}
            exp_annotations:
              summary: The market keeps drifting from its benchmark.
              description: The avoidable share of m has risen for 3 periods in a row.
              runbook: docs/reference/alerts.md#riskgapgapratiorising
              page: /?market=m
    promql_expr_test: []

  - name: the level goes by the avoidable share, which tiny loans cannot lower, whatever the market is called
    interval: 1m
    input_series:
      - {series: 'riskgap_gap_ratio{market="a\"}b"}', values: 0.1}
      - {series: 'riskgap_avoidable_ratio{market="a\"}b", measure="peak_debtrank"}', values: 0.6}
      - {series: 'riskgap_gap_ratio_threshold{market="a\"}b", severity="warning"}', values: 0.5}
      - {series: 'riskgap_page_info{market="a\"}b", url="https://risk.example/gap"}', values: 1}
    alert_rule_test:
      - alertname: RiskgapGapRatioWarning
        exp_alerts:
          - exp_labels: {market: 'a"}b', severity: warning}
            exp_annotations:
              summary: Much of the systemic risk is avoidable.
              description: In a"}b, 60% of the systemic risk is avoidable, which is above the warning threshold.
              runbook: docs/reference/alerts.md#riskgapgapratiowarning
              page: https://risk.example/gap/?market=a%22%7Db
    promql_expr_test: []

  - name: trouble with the data fires once it has lasted, and ends when it does
    interval: 1m
    input_series:
      - {series: 'riskgap_reports_due_timestamp_seconds{market="m"}', values: 600x35 9000000x5}
      - {series: 'riskgap_periods{market="m", state="rejected"}', values: 1x35 0x5}
      - {series: 'riskgap_periods{market="m", state="failed"}', values: 2x35 0x5}
      - {series: 'riskgap_filings_due_timestamp_seconds{market="m"}', values: 0x35 86400x5}
      - {series: 'riskgap_warehouse_up{market="m"}', values: 0x35 1x5}
      - {series: 'riskgap_gap_stale{market="m"}', values: 1x35 0x5}
      - {series: 'riskgap_period_timestamp_seconds{market="m"}', values: 1x41}
      - {series: 'riskgap_gap{market="m"}', values: _x36 0x5}
      - {series: 'riskgap_reports_vanished{market="m"}', values: 1x35 0x5}
      - {series: 'riskgap_periods{market="m", state="future"}', values: 1x35 0x5}
      - {series: 'riskgap_reports_waiting_since_timestamp_seconds{market="m"}', values: 0x35 stale}
      - {series: riskgap_database_up, values: 1x41}
    alert_rule_test:
      - {alertname: RiskgapReportsOverdue, eval_time: 5m}
      - {alertname: RiskgapGapStale, eval_time: 20m}
      - {alertname: RiskgapReportsOverdue, eval_time: 40m}
      - {alertname: RiskgapPeriodRejected, eval_time: 40m}
      - {alertname: RiskgapSolvesFailing, eval_time: 40m}
      - {alertname: RiskgapPeriodIncomplete, eval_time: 40m}
      - {alertname: RiskgapWarehouseUnreachable, eval_time: 40m}
      - {alertname: RiskgapGapStale, eval_time: 40m}
      - {alertname: RiskgapGapMissing, eval_time: 40m}
      - {alertname: RiskgapReportsVanished, eval_time: 40m}
      - {alertname: RiskgapPeriodInFuture, eval_time: 40m}
      - {alertname: RiskgapReportsWaiting, eval_time: 29m}
      - {alertname: RiskgapReportsWaiting, eval_time: 40m}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{market="m", alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="RiskgapReportsOverdue"}', value: 1}
          - {labels: '{alertname="RiskgapPeriodRejected"}', value: 1}
          - {labels: '{alertname="RiskgapSolvesFailing"}', value: 1}
          - {labels: '{alertname="RiskgapPeriodIncomplete"}', value: 1}
          - {labels: '{alertname="RiskgapWarehouseUnreachable"}', value: 1}
          - {labels: '{alertname="RiskgapGapStale"}', value: 1}
          - {labels: '{alertname="RiskgapGapMissing"}', value: 1}
          - {labels: '{alertname="RiskgapReportsVanished"}', value: 1}
          - {labels: '{alertname="RiskgapPeriodInFuture"}', value: 1}
          - {labels: '{alertname="RiskgapReportsWaiting"}', value: 1}

  - name: alerts outlast a stopped daemon, and one that restarts without its store, but not a retirement
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{job="riskgap"}', values: 1x4 stale _x119 0x9 1x9}
      - {series: 'riskgap_avoidable_ratio{job="riskgap", market="m"}', values: 0.8x4 stale _x129 0.8x4 stale}
      - series: 'riskgap_gap_ratio_threshold{job="riskgap", market="m", severity="critical"}'
        values: 0.7x4 stale _x129 0.7x4 stale
    alert_rule_test:
      - alertname: RiskgapGapRatioCritical
        eval_time: 134m
        exp_alerts:
          - exp_labels: {market: m, severity: critical}
            exp_annotations:
              summary: Most of the systemic risk is avoidable.
              description: In m, 80% of the systemic risk is avoidable, which is above the critical threshold.
              runbook: docs/reference/alerts.md#riskgapgapratiocritical
              page: /?market=m
      - {alertname: RiskgapGapRatioCritical, eval_time: 140m}
    promql_expr_test:
      - expr: max(count_over_time(ALERTS{alertname="RiskgapGapRatioCritical"}[1d]))
        eval_time: 144m
        exp_samples: [{value: 140}]

  - name: each scenario has its own threshold, and one that cannot run is no calm one
    interval: 1m
    input_series:
      - {series: 'riskgap_scenario_failures{market="m", scenario="mild"}', values: 1 0}
      - {series: 'riskgap_scenario_failures_threshold{market="m", scenario="mild"}', values: 0x1}
      - {series: 'riskgap_scenario_failures{market="m", scenario="severe"}', values: 3x1}
      - {series: 'riskgap_scenario_failures_threshold{market="m", scenario="severe"}', values: 3x1}
      - {series: 'riskgap_scenario_up{market="m", scenario="typo"}', values: 0 1}
    alert_rule_test:
      - {alertname: RiskgapScenarioFailures, eval_time: 1m}
      - {alertname: RiskgapScenarioBroken, eval_time: 1m}
    promql_expr_test:
      - expr: count by (alertname, scenario) (ALERTS{market="m", alertstate="firing"})
        exp_samples:
          - {labels: '{alertname="RiskgapScenarioFailures", scenario="mild"}', value: 1}
          - {labels: '{alertname="RiskgapScenarioBroken", scenario="typo"}', value: 1}

  - name: a store that refuses writes
    interval: 1m
    input_series:
      - {series: riskgap_database_writable, values: 0x4 1x4}
    alert_rule_test:
      - {alertname: RiskgapStoreNotWritable, eval_time: 6m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="RiskgapStoreNotWritable", alertstate="firing"})
        eval_time: 3m
        exp_samples: [{value: 1}]

  - name: one daemon of two may be down
    interval: 1m
    input_series:
      - {series: 'up{job="riskgap", instance="a"}', values: 0x20}
      - {series: 'up{job="riskgap", instance="b"}', values: 1x10 0x9}
    alert_rule_test:
      - {alertname: RiskgapDown, eval_time: 10m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="RiskgapDown", alertstate="firing"})
        eval_time: 15m
        exp_samples: &once [{value: 1}]

  - name: a lost database is one alert, and a stuck leader another
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{instance="a"}', values: 1x9 0x9 1x60}
      - {series: 'riskgap_leader{instance="a"}', values: 1x9 0x9 1x60}
      - {series: 'riskgap_last_cycle_timestamp_seconds{instance="a"}', values: 0+60x25 1500x54}
    alert_rule_test:
      - {alertname: RiskgapDatabaseUnreachable, eval_time: 9m}
      - {alertname: RiskgapNotPolling, eval_time: 19m}
      - {alertname: RiskgapNotPolling, eval_time: 40m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="RiskgapDatabaseUnreachable", alertstate="firing"})
        eval_time: 15m
        exp_samples: *once
      - expr: count(ALERTS{alertname="RiskgapNotPolling", alertstate="firing"})
        eval_time: 70m
        exp_samples: *once

  - name: faults in the store outlast an outage, and end with a verification that passes
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{instance="a"}', values: 1x9 stale _x19 1x10}
      - {series: 'riskgap_verification_faults{instance="a"}', values: 0x4 3x4 stale _x19 0x10}
      - {series: 'riskgap_job_last_success{job_name="verify", instance="a"}', values: 1x4 0x4 stale _x19 1x10}
    alert_rule_test:
      - {alertname: RiskgapVerificationFailed, eval_time: 4m}
      - {alertname: RiskgapVerificationOverdue, eval_time: 7m}
      - {alertname: RiskgapVerificationFailed, eval_time: 35m}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="RiskgapVerificationFailed", alertstate="firing"})', eval_time: 7m, exp_samples: *once}
      - {expr: 'count(ALERTS{alertname="RiskgapVerificationFailed", alertstate="firing"})', eval_time: 25m, exp_samples: *once}

  - name: a verification that could not run, or is a day late, is overdue
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{instance="a"}', values: 1x30}
      - {series: 'riskgap_job_last_success{job_name="verify", instance="a"}', values: 0x4 1x25}
      - {series: 'riskgap_job_last_success{job_name="improve", instance="a"}', values: 0x30}
      - {series: 'riskgap_job_next_run_timestamp_seconds{job_name="verify", instance="a"}', values: -85200x30}
    alert_rule_test:
      - {alertname: RiskgapVerificationOverdue, eval_time: 15m}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="RiskgapVerificationOverdue", alertstate="firing"})', eval_time: 2m, exp_samples: *once}
      - {expr: 'count(ALERTS{alertname="RiskgapVerificationOverdue", alertstate="firing"})', eval_time: 25m, exp_samples: *once}

  - name: a store comes back empty, under a new daemon; only the market that was watched is missed
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{instance="old"}', values: 1x9 stale}
      - {series: 'riskgap_database_up{instance="new"}', values: _x30 1x30}
      - {series: 'riskgap_market_retired{market="m", instance="old"}', values: 0x9 stale}
      - {series: 'riskgap_avoidable_ratio{market="m", instance="old"}', values: 0.8x9 stale}
      - {series: 'riskgap_gap_ratio_threshold{market="m", severity="critical"}', values: 0.7x9 stale}
      - {series: 'riskgap_market_retired{market="m", instance="new"}', values: _x50 0x10}
      - {series: 'riskgap_market_retired{market="retired", instance="old"}', values: 0x4 1x4 stale}
      - {series: 'riskgap_market_retired{market="renamed", instance="old"}', values: 0x4 stale}
      - {series: 'riskgap_former_market_info{name="renamed", instance="old"}', values: _x5 1x4 stale}
      - {series: 'riskgap_market_retired{market="never usable"}', values: 0x4 stale}
      - {series: 'riskgap_periods{market="never usable", state="assessed"}', values: 0x4 stale}
    alert_rule_test:
      - {alertname: RiskgapMarketMissing, eval_time: 9m}
      - {alertname: RiskgapMarketMissing, eval_time: 29m}
      - {alertname: RiskgapMarketMissing, eval_time: 51m}
      - {alertname: RiskgapGapRatioCritical, eval_time: 51m}
    promql_expr_test:
      - expr: count by (alertname, market) (ALERTS{market!="", alertstate="firing"})
        eval_time: 49m
        exp_samples:
          - {labels: '{alertname="RiskgapMarketMissing", market="m"}', value: 1}
          - {labels: '{alertname="RiskgapGapRatioCritical", market="m"}', value: 1}

  - name: a market is not missed if it was renamed while no daemon ran, or once it is retired
    interval: 1m
    input_series:
      - {series: riskgap_database_up, values: 1x4 stale _x14 1x20}
      - {series: 'riskgap_market_retired{market="renamed"}', values: 0x4 stale}
      - {series: 'riskgap_former_market_info{name="renamed"}', values: _x20 1x20}
      - {series: 'riskgap_market_retired{market="m"}', values: 0x4 stale}
      - {series: 'riskgap_former_market_info{name="m"}', values: _x30 1x10}
    alert_rule_test:
      - {alertname: RiskgapMarketMissing, eval_time: 31m}
    promql_expr_test:
      - expr: count by (market) (count_over_time(ALERTS{alertstate="firing", market!=""}[1h]))
        eval_time: 40m
        exp_samples: *one_market

  - name: a store comes back from an older backup
    interval: 1m
    input_series:
      - {series: riskgap_database_up, values: 1x40}
      - {series: 'riskgap_market_retired{market="m"}', values: 0x40}
      - {series: riskgap_last_measurement_id, values: 7x4 9x4 8x19 9x10}
    alert_rule_test:
      - {alertname: RiskgapStoreRolledBack, eval_time: 9m}
      - {alertname: RiskgapStoreRolledBack, eval_time: 35m}
    promql_expr_test:
      - expr: count(ALERTS{alertname="RiskgapStoreRolledBack", alertstate="firing"})
        eval_time: 25m
        exp_samples: *once

  - name: each threshold that becomes none ends its own alert, and no other
    interval: 1m
    input_series:
      - {series: riskgap_database_up, values: 1x8}
      - {series: 'riskgap_market_retired{market="m"}', values: 0x8}
      - {series: 'riskgap_avoidable_ratio{market="m"}', values: 0.75x8}
      - {series: 'riskgap_peak_gap_ratio_change{market="m"}', values: 0.5x8}
      - {series: 'riskgap_peak_gap_ratio_rising_periods{market="m"}', values: 9x8}
      - {series: 'riskgap_gap_ratio_threshold{market="m", severity="warning"}', values: 0.5 stale}
      - {series: 'riskgap_gap_ratio_threshold{market="m", severity="critical"}', values: 0.7x1 stale}
      - {series: 'riskgap_gap_ratio_change_threshold{market="m"}', values: 0.05x2 stale}
      - {series: 'riskgap_gap_ratio_rising_periods_threshold{market="m"}', values: 3x3 stale}
    alert_rule_test: []
    promql_expr_test:
      - expr: max by (alertname) (count_over_time(ALERTS{market="m"}[1h]))
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="RiskgapGapRatioWarning"}', value: 1}
          - {labels: '{alertname="RiskgapGapRatioCritical"}', value: 2}
          - {labels: '{alertname="RiskgapGapRatioJumped"}', value: 3}
          - {labels: '{alertname="RiskgapGapRatioRising"}', value: 4}

  - name: a solve within the limits fails, and later works
    interval: 1m
    input_series:
      - {series: riskgap_database_up, values: 1x2}
      - {series: 'riskgap_within_limits_failed{market="m"}', values: 1 1 0}
    alert_rule_test:
      - {alertname: RiskgapSolveWithinLimitsFailed, eval_time: 2m}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="RiskgapSolveWithinLimitsFailed"})', eval_time: 1m, exp_samples: *once}

  - name: the newer daemon stops first, and the other's older figures resolve nothing until it reads again
    interval: 1m
    input_series:
      - {series: 'riskgap_database_up{job="riskgap", instance="a"}', values: 1x2 stale}
      - {series: 'riskgap_last_read_timestamp_seconds{job="riskgap", instance="a"}', values: 0 60 120 stale}
      - {series: 'riskgap_within_limits_failed{job="riskgap", instance="a", market="m"}', values: 0 0 1 stale}
      - {series: 'riskgap_database_up{job="riskgap", instance="b"}', values: 1x5}
      - {series: 'riskgap_last_read_timestamp_seconds{job="riskgap", instance="b"}', values: 0 60 90 90 90 300}
      - {series: 'riskgap_within_limits_failed{job="riskgap", instance="b", market="m"}', values: 0x5}
    alert_rule_test:
      - {alertname: RiskgapSolveWithinLimitsFailed, eval_time: 5m}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="RiskgapSolveWithinLimitsFailed"})', eval_time: 4m, exp_samples: *once}

  - name: a receiver fails for a while, and later Alertmanager is down
    interval: 1m
    input_series:
      - {series: 'alertmanager_notifications_failed_total{job="alertmanager"}', values: 0x4 1x40}
      - {series: 'up{job="alertmanager"}', values: 1x30 0x14}
    alert_rule_test:
      - {alertname: RiskgapNotificationsFailing, eval_time: 4m}
      - {alertname: RiskgapNotificationsFailing, eval_time: 30m}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="RiskgapNotificationsFailing"})', eval_time: 6m, exp_samples: *once}
      - {expr: 'count(ALERTS{alertname="RiskgapNotificationsFailing"})', eval_time: 40m, exp_samples: *once}
      - {expr: 'count(ALERTS{alertname="RiskgapHeartbeat"})', exp_samples: *once}
