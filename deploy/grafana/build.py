"""Writes the dashboards' JSON:  python -m deploy.grafana.build"""

from pathlib import Path
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.panels import board, by_period, figure, listing, recent

FOLDER = Path(__file__).parent / "dashboards"
OURS = "market = ${market:sqlstring}"
# An incomplete period would read as falling risk.
TREND = f"WHERE {OURS} AND NOT incomplete AND $__timeFilter(period)"
TIME = "period::timestamp AS time"
NEWEST = f"(SELECT max(period) FROM riskgap.period_history WHERE {OURS} AND NOT incomplete)"


def now(metric: str, labels: str = "") -> str:
    return f'max(riskgap_{metric}{{market="$market"{labels}}})'


def trend(columns: str) -> str:
    return f"SELECT {TIME}, {columns} FROM riskgap.period_history {TREND} ORDER BY 1"


def overview() -> Any:
    figures = [
        ("Gap ratio", "The avoidable share of DebtRank.", "percentunit", now("gap_ratio")),
        ("Gap", "Actual DebtRank less the benchmark's.", "none", now("gap")),
        ("Actual", "DebtRank as reported.", "none", now("debtrank", ', network="actual"')),
        (
            "Benchmark",
            "The least DebtRank found.",
            "none",
            now("debtrank", ', network="benchmark"'),
        ),
        ("Lower bound", "No feasible network is below it.", "none", now("debtrank_lower_bound")),
        (
            "Maximum",
            "At the greatest direct impact.",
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
            "The gap ratio.",
            "percentunit",
            now("gap_ratio_threshold", ', severity="warning"'),
        ),
        (
            "Critical at",
            "The gap ratio.",
            "percentunit",
            now("gap_ratio_threshold", ', severity="critical"'),
        ),
        ("Estimated", "Whether the network comes from totals.", "bool_yes_no", now("estimated")),
        (
            "Gap is stale",
            "Whether newer reports await their solve.",
            "bool_yes_no",
            now("gap_stale"),
        ),
        ("Left out", "Of the newest period's volume.", "percentunit", now("excluded_volume_ratio")),
    ]
    proven = '1 - debtrank_bound / nullif(actual, 0) AS "proven at most"'
    panels = [
        *(figure(*row) for row in figures),
        by_period(
            "Gap ratio",
            "The true ratio lies between the gap ratio and its proven upper end.",
            "percentunit",
            trend(f'gap_ratio AS "gap ratio", {proven}, warning, critical'),
        ),
        by_period(
            "DebtRank",
            "The actual network between the benchmark and the maximum.",
            "none",
            trend('actual, benchmark, lower_bound AS "lower bound", maximum'),
        ),
        by_period("Volume and equity", "In the reports' unit.", "short", trend("volume, equity")),
        listing(
            "Threshold crossings",
            "As the daemon recorded them.",
            "SELECT period::text, from_level, to_level, gap_ratio FROM riskgap.crossing_history "
            f"WHERE {OURS} ORDER BY period DESC, created_at DESC",
        ),
        listing(
            "Periods",
            "Every reported period, usable or not.",
            "SELECT period::text, state, estimated, incomplete, actual, benchmark, gap_ratio, "
            f"reason FROM riskgap.period_history WHERE {OURS} ORDER BY period DESC",
            width=24,
        ),
    ]
    return board("riskgap-overview", "riskgap: market overview", "now-10y", panels)


def banks() -> Any:
    latest = f"FROM riskgap.bank_history WHERE {OURS} AND period = {NEWEST}"
    riskiest = f"bank IN (SELECT bank {latest} ORDER BY debtrank DESC LIMIT 10)"

    def of_riskiest(value: str) -> str:
        source = f"FROM riskgap.bank_history {TREND} AND {riskiest}"
        return f"SELECT {TIME}, bank AS metric, {value} AS value {source} ORDER BY 1"

    panels = [
        by_period("DebtRank", "Of today's ten riskiest banks.", "none", of_riskiest("debtrank")),
        by_period(
            "Avoidable DebtRank",
            "Their DebtRank less what it is in the benchmark.",
            "none",
            of_riskiest("debtrank - benchmark_debtrank"),
        ),
        listing(
            "All banks",
            "In the newest complete period, those that carry the gap first.",
            "SELECT bank, name, equity, debtrank, benchmark_debtrank, "
            f"debtrank - benchmark_debtrank AS gap, estimated {latest} "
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
        *(recent(*row, legend=f"{{{{{label}}}}}") for *row, label in series),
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
