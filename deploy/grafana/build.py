"""Writes the dashboards' JSON:  python -m deploy.grafana.build"""

from pathlib import Path
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.panels import (
    MARKET_IN_PROMQL,
    MARKET_IN_SQL,
    against_baseline,
    alarm,
    board,
    by_period,
    figure,
    label,
    listing,
    recent,
    sentences,
)

FOLDER = Path(__file__).parent / "dashboards"
OURS = f"market = {MARKET_IN_SQL}"
# An incomplete period would read as falling risk.
TREND = f"WHERE {OURS} AND NOT incomplete AND $__timeFilter(period)"
TIME = "period::timestamp AS time"
NEWEST = f"(SELECT max(period) FROM riskgap.period_history WHERE {OURS} AND NOT incomplete)"
# Gaps under other settings, or another version of the method, cannot be compared with the newest.
SETTINGS = "objective, method_version, coalesce(benchmark_settings, '')"
COMPARABLE = (
    "period IN (SELECT period FROM riskgap.period_history "
    f"WHERE {OURS} AND ({SETTINGS}) = (SELECT {SETTINGS} "
    f"FROM riskgap.period_history WHERE {OURS} AND gap IS NOT NULL ORDER BY period DESC LIMIT 1))"
)
# Of the actual network, in the measure that the benchmark lowers.
RISK = (
    "CASE measure WHEN 'peak_debtrank' THEN peak_debtrank WHEN 'debtrank2' THEN debtrank2 "
    "ELSE actual END"
)


def now(metric: str, labels: str = "") -> str:
    return f"max(riskgap_{metric}{{market={MARKET_IN_PROMQL}{labels}}})"


def trend(columns: str) -> str:
    source = f"FROM riskgap.period_history {TREND} AND (gap IS NULL OR {COMPARABLE})"
    return f"SELECT {TIME}, {columns} {source} ORDER BY 1"


def lowered(peak: str, debtrank2: str, debtrank: str) -> str:
    """That of the three whose measure the benchmark lowers."""
    of_peak, of_debtrank2 = (
        now("avoidable_ratio", f', measure="{name}"') for name in ("peak_debtrank", "debtrank2")
    )
    return f"({peak} and {of_peak}) or ({debtrank2} and {of_debtrank2}) or {debtrank}"


def risk(network: str) -> str:
    measures = "peak_debtrank", "debtrank2", "debtrank"
    return lowered(*(now(measure, f', network="{network}"') for measure in measures))


def signal_figures(signal: str, alert: str, meaning: str) -> list[Any]:
    active, rise, needed = (
        now(f"divergence_{name}", f', signal="{signal}"')
        for name in ("active", "rise_ratio", "periods_needed")
    )
    return [
        alarm(alert, f"{meaning} Blank with too little history.", f"{active} and {needed} == 0"),
        figure(f"Rise in the {signal}", "Over this market's own baseline.", "percentunit", rise),
        figure("Periods needed", f"Until the {signal} can be judged.", "none", needed),
    ]


def signal_history(signal: str) -> str:
    source = f"FROM riskgap.divergence_history WHERE {OURS} AND signal = '{signal}'"
    return (
        f"SELECT {TIME}, value AS {signal}, baseline, low, high, "
        f"CASE WHEN active THEN value END AS episode {source} AND $__timeFilter(period) "
        f"AND measure = (SELECT measure {source} ORDER BY period DESC LIMIT 1) ORDER BY 1"
    )


def alerts(whose: str = "") -> Any:
    return sentences(
        "Alerts",
        "All that fire, those that notify no one included.",
        "group by (alertname, severity, market) "
        f'(ALERTS{{alertname=~"Riskgap.+", alertstate="firing"{whose}}})',
        if_none="None fires.",
    )


def episodes() -> list[Any]:
    band = "The band is the baseline's usual range, and episodes are red."
    return [
        *signal_figures(
            "gap", "Diverging", "Whether the market is unusually far from its benchmark."
        ),
        *signal_figures("risk", "Risk elevated", "Whether the market is unusually risky."),
        sentences(
            "Open episodes",
            "Since when, by how much, and why.",
            f"max by (text) (riskgap_divergence_info{{market={MARKET_IN_PROMQL}}})",
            if_none="None is reported.",
        ),
        alerts(f", market={MARKET_IN_PROMQL}"),
        against_baseline(
            "Divergence", f"The actual risk over the benchmark's. {band}", signal_history("gap")
        ),
        against_baseline("Risk", f"That of the actual network. {band}", signal_history("risk")),
        listing(
            "Episodes raised and ended",
            "As the daemon recorded them at the time. A correction does not rewrite them.",
            "SELECT period::text, alert, event, since::text, "
            'round(100 * rise::numeric, 1) AS "rise (%)", cause '
            f"FROM riskgap.episode_history WHERE {OURS} ORDER BY id DESC",
            width=24,
        ).height(6),
    ]


def overview() -> Any:
    figures = [
        ("Avoidable share", "Of the actual risk.", "percentunit", now("avoidable_ratio")),
        (
            "Within the limits",
            "The share of the peak DebtRank that is avoidable under the large-exposure limits.",
            "percentunit",
            now("peak_gap_ratio_within_limits"),
        ),
        (
            "Worse in cascades",
            "Whether default cascades cause more failures or losses in the benchmark than in the "
            "actual network.",
            "bool_yes_no",
            now("benchmark_worse_in_cascades"),
        ),
        (
            "Worse by DebtRank2",
            "Whether DebtRank2 is higher in the benchmark than in the actual network.",
            "bool_yes_no",
            now("benchmark_worse_in_debtrank2"),
        ),
        (
            "Loans above the limit",
            "Reported ones. They may be lawful, if the amounts are gross.",
            "none",
            now("limit_breaches"),
        ),
        (
            "Gap",
            "How far the risk could fall if the banks did the same business with other "
            "counterparties.",
            "none",
            lowered(now("peak_gap"), now("gap"), now("gap")),
        ),
        (
            "Actual",
            "As reported, in what the benchmark lowers.",
            "none",
            risk("actual"),
        ),
        (
            "Benchmark",
            "The safest network structure found, in that measure.",
            "none",
            risk("benchmark"),
        ),
        (
            "Search settled",
            "If not, the gap may be understated.",
            "bool_yes_no",
            now("solver_settled"),
        ),
        (
            "The share's change",
            "Since the previous complete period.",
            "percentunit",
            f"{now('peak_gap_ratio_change')} or {now('gap_ratio_change')}",
        ),
        ("Lower bound", "No feasible network is below it.", "none", now("debtrank_lower_bound")),
        (
            "Maximum",
            "DebtRank at the greatest direct impact.",
            "none",
            now("debtrank", ', network="maximum"'),
        ),
        (
            "Period",
            "The newest complete one.",
            "dateTimeAsIso",
            f"1000 * {now('period_timestamp_seconds')}",
        ),
        (
            "Warning at",
            "The avoidable share. Blank if the alert is off.",
            "percentunit",
            now("gap_ratio_threshold", ', severity="warning"'),
        ),
        (
            "Critical at",
            "The avoidable share. Blank if the alert is off.",
            "percentunit",
            now("gap_ratio_threshold", ', severity="critical"'),
        ),
        ("Estimated", "Whether the network is an estimate.", "bool_yes_no", now("estimated")),
        ("Estimated volume", "As a share of all.", "percentunit", now("estimated_volume_ratio")),
        (
            "Gap is stale",
            "Whether newer reports or settings await their solve.",
            "bool_yes_no",
            now("gap_stale"),
        ),
        ("Left out", "Of the newest period's volume.", "percentunit", now("excluded_volume_ratio")),
    ]
    proven = f'1 - debtrank_bound / nullif({RISK}, 0) AS "proven at most"'
    within = (
        "CASE measure WHEN 'peak_debtrank' THEN peak_gap_ratio_within_limits END "
        'AS "within the limits"'
    )
    measure = f"max by (measure) (riskgap_avoidable_ratio{{market={MARKET_IN_PROMQL}}})"
    panels = [
        *episodes(),
        label("Measure", "What the benchmark lowers, and the gap is in.", measure, "measure"),
        *(figure(*row) for row in figures),
        by_period(
            "Avoidable share by period",
            "The true share lies between the one that was found and its proven upper end.",
            "percentunit",
            trend(f"avoidable_share AS avoidable, {proven}, {within}, warning, critical"),
        ),
        by_period(
            "DebtRank",
            "The actual network between the benchmark and the maximum.",
            "none",
            trend(
                'actual, peak_debtrank AS "actual peak", benchmark, lower_bound AS "lower bound", '
                'maximum, peak_debtrank_low AS "lowest drawn peak", '
                'peak_debtrank_high AS "highest drawn peak"'
            ),
        ),
        by_period(
            "DebtRank2",
            "Every further loss travels on. The benchmark lowers it only under that objective.",
            "none",
            trend("debtrank2 AS actual, benchmark_debtrank2 AS benchmark"),
        ),
        by_period("Volume and equity", "In the reports' unit.", "short", trend("volume, equity")),
        by_period(
            "Standing scenarios",
            "Banks that fail in each, beyond those that it names.",
            "none",
            f"SELECT {TIME}, scenario AS metric, failures AS value "
            f"FROM riskgap.scenario_history {TREND} ORDER BY 1",
        ),
        listing(
            "Standing scenarios now",
            "In the newest complete period.",
            "SELECT scenario, failures, array_to_string(failed_banks, ', ') AS failed_banks, "
            "total_loss, share_of_equity_lost, error "
            f"FROM riskgap.scenario_history WHERE {OURS} AND period = {NEWEST} ORDER BY 1",
        ),
        listing(
            "Threshold crossings",
            "As the daemon recorded them.",
            "SELECT period::text, from_level, to_level, avoidable_share, measure, cause "
            f"FROM riskgap.crossing_history WHERE {OURS} ORDER BY period DESC, created_at DESC",
            width=24,
        ),
        listing(
            "Periods",
            "Every reported period, usable or not.",
            "SELECT period::text, state, estimated, estimated_volume_share, incomplete, objective, "
            "measure, avoidable_share, gap, gap_ratio, peak_gap, peak_gap_ratio, "
            "peak_gap_ratio_within_limits, "
            "limit_breaches, settled, method_version, actual AS debtrank, "
            "benchmark AS benchmark_debtrank, "
            f"reason FROM riskgap.period_history WHERE {OURS} ORDER BY period DESC",
            width=24,
        ),
    ]
    return board("riskgap-overview", "riskgap: market overview", "now-10y", panels)


def banks() -> Any:
    latest = f"FROM riskgap.bank_history WHERE {OURS} AND period = {NEWEST}"
    riskiest = f"present_bank IN (SELECT present_bank {latest} ORDER BY debtrank DESC LIMIT 10)"

    def of_riskiest(value: str, periods: str = "true") -> str:
        source = f"FROM riskgap.bank_history {TREND} AND {riskiest} AND {periods}"
        # Before a merger, a bank's line is the sum of its parts.
        columns = f"{TIME}, present_bank AS metric, sum({value}) AS value"
        return f"SELECT {columns} {source} GROUP BY 1, 2 ORDER BY 1"

    panels = [
        by_period("DebtRank", "Of today's ten riskiest banks.", "none", of_riskiest("debtrank")),
        by_period(
            "Avoidable risk",
            "Their risk less what it is in the benchmark, in the table's objective.",
            "none",
            of_riskiest("gap", COMPARABLE),
        ),
        listing(
            "All banks",
            "In the newest complete period, those that carry the gap first.",
            "SELECT bank, name, equity, debtrank, benchmark_debtrank, debtrank2, "
            f"benchmark_debtrank2, objective, gap, estimated {latest} "
            "ORDER BY gap DESC NULLS LAST, debtrank DESC",
            width=24,
        ).height(18),
    ]
    return board("riskgap-banks", "riskgap: banks", "now-10y", panels)


def operations() -> Any:
    since_poll = "time() - max(riskgap_last_cycle_timestamp_seconds)"
    figures = [
        ("Daemons up", "That Prometheus reaches.", "none", 'sum(up{job="riskgap"})'),
        ("Leaders", "There should be one.", "none", "sum(riskgap_leader)"),
        ("Database up", "For every daemon.", "bool_yes_no", "min(riskgap_database_up)"),
        ("Database writable", "For every daemon.", "bool_yes_no", "min(riskgap_database_writable)"),
        ("Last poll", "How long ago one succeeded.", "s", since_poll),
        ("Solves running", "Right now.", "none", "sum(riskgap_solves_running)"),
        ("Periods waiting", "Changed, not yet measured.", "none", "sum(riskgap_periods_waiting)"),
    ]
    series = [
        (
            "Periods",
            "By state, in all markets.",
            "none",
            "sum by (state) (max by (market, state) (riskgap_periods))",
            "state",
        ),
        (
            "Solves",
            "Ended in the last hour.",
            "none",
            "sum by (outcome) (increase(riskgap_solves_total[1h]))",
            "outcome",
        ),
        (
            "Optimality gap",
            "Of the MILP.",
            "percentunit",
            "max by (market) (riskgap_solver_optimality_gap_ratio)",
            "market",
        ),
        (
            "Solve time",
            "Behind the present gap.",
            "s",
            "max by (market) (riskgap_solver_duration_seconds)",
            "market",
        ),
        (
            "Search settled",
            "Behind the present gap. If not, it may be understated.",
            "bool_yes_no",
            "min by (market) (riskgap_solver_settled)",
            "market",
        ),
        (
            "Poll time",
            "Measuring included.",
            "s",
            "riskgap_last_cycle_duration_seconds",
            "instance",
        ),
        (
            "Memory",
            "Of the daemon, without its solvers.",
            "bytes",
            'process_resident_memory_bytes{job="riskgap"}',
            "instance",
        ),
    ]
    panels = [
        *(figure(*row) for row in figures),
        alerts(),
        *(recent(*row, legend=f"{{{{{by}}}}}") for *row, by in series),
        listing(
            "Data findings",
            "The newest hundred, in all markets.",
            "SELECT market, period::text, severity, code, message FROM riskgap.finding_history "
            "ORDER BY period DESC, market LIMIT 100",
            width=24,
        ),
    ]
    return board("riskgap-operations", "riskgap: operations", "now-24h", panels, by_market=False)


def documents() -> dict[Path, str]:
    encoder = JSONEncoder(sort_keys=True, indent=2)
    return {
        FOLDER / f"{make.__name__}.json": encoder.encode(make().build()) + "\n"
        for make in (overview, banks, operations)
    }


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text)
