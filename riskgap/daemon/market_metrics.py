"""The markets' figures as Prometheus metrics. docs/reference/metrics.md lists them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

from prometheus_client.core import GaugeMetricFamily

from riskgap.config import Settings
from riskgap.intake.prepared import Quality
from riskgap.monitoring.alerts import due_at, filings_due_at, midnight
from riskgap.monitoring.status import MarketStatus
from riskgap.monitoring.wording import episode_text

Sample = tuple[str, dict[str, str], float | None]

HELP = {
    "debtrank": "The market's DebtRank, summed over banks.",
    "debtrank2": "The market's DebtRank2, in which every increment of loss travels on.",
    "peak_debtrank": "The greatest DebtRank as ever larger small loans are left out.",
    "direct_impact": "The first round of DebtRank.",
    "debtrank_lower_bound": "No feasible network has a smaller direct impact or DebtRank.",
    "debtrank_best_bound": "The strongest proven bound on DebtRank; at least the lower bound.",
    "avoidable_ratio": "The avoidable share of the risk, in the measure that the benchmark lowers.",
    "avoidable_ratio_recent_highest": "Its highest in the last 27 days, if that is above today's.",
    "gap": "The actual risk less the benchmark's, in the measure that riskgap_gap_info names.",
    "gap_ratio": "The gap as a share of the actual risk.",
    "reduction_factor": "The actual risk over the benchmark's.",
    "gap_info": "The measure that the gap is in, and the version of the method behind it.",
    "gap_ratio_change": "The gap ratio's change since the previous complete period.",
    "gap_ratio_rising_periods": "Periods in a row in which the gap ratio has risen.",
    "peak_gap": "The actual peak DebtRank less the benchmark's; never negative.",
    "peak_gap_ratio": "The peak gap as a share of the actual peak.",
    "peak_gap_ratio_change": "The peak gap ratio's change since the previous complete period.",
    "peak_gap_ratio_rising_periods": "Periods in a row in which the peak gap ratio has risen.",
    "peak_gap_ratio_within_limits": "The peak gap ratio under the large-exposure limits.",
    "within_limits_failed": "1 if the solve within the limits failed on every attempt.",
    "limit_breaches": "Reported loans above their large-exposure limit.",
    "benchmark_worse_in_cascades": "1 if default cascades cause more failures or losses in it.",
    "benchmark_worse_in_debtrank2": "1 if its DebtRank2 is above the actual one.",
    "estimated_volume_ratio": "The share of the volume that is estimated.",
    "peak_debtrank_drawn": "The actual peak over the draws of the unlisted loans.",
    "divergence_active": "1 while the signal is in an episode.",
    "divergence_rise_ratio": "The signal's rise over its baseline; 0.25 is a quarter more.",
    "divergence_baseline_periods": "The periods in the signal's baseline.",
    "divergence_periods_needed": "Further periods that the signal needs before it is judged.",
    "divergence_since_timestamp_seconds": "The first period of the episode.",
    "divergence_info": "The episode in words, with its cause, for the text of alerts.",
    "gap_stale": "1 while the gap belongs to earlier reports, or to earlier settings.",
    "estimated": "1 if the figures rest on an estimated network.",
    "balance_sheet_age_seconds": "How much older than its period the oldest balance sheet is.",
    "period_timestamp_seconds": "The period of the actual DebtRank.",
    "gap_period_timestamp_seconds": "The period of the gap.",
    "assessed_timestamp_seconds": "When the gap was stored.",
    "solver_optimality_gap_ratio": "How far the MILP's direct impact may be above the least.",
    "solver_proven": "1 if the network is proven optimal.",
    "solver_settled": "1 if the search had stopped gaining; at 0 the gap may be understated.",
    "solver_duration_seconds": "How long the solve behind the gap took.",
    "gap_ratio_threshold": "The avoidable share above which an alert is due.",
    "gap_ratio_change_threshold": "The rise in the avoidable share above which an alert is due.",
    "gap_ratio_rising_periods_threshold": "The run of rising periods at which an alert is due.",
    "latest_period_timestamp_seconds": "The newest reported period, usable or not.",
    "reports_due_timestamp_seconds": "When the next period's reports are overdue.",
    "latest_period_rejected": "1 if the newest reported period is unusable.",
    "latest_period_incomplete": "1 if the newest reported period lacks filings that matter.",
    "filers": "The banks that have filed for that incomplete period, and those that are awaited.",
    "bank_awaited": "1 for each bank that it waits for.",
    "awaited_since_timestamp_seconds": "Since when filings have been awaited.",
    "filings_due_timestamp_seconds": "When they are overdue, by the market's own habit.",
    "provisional_peak_debtrank": "Its peak DebtRank if the awaited banks' last filings still held.",
    "reports_vanished": "1 if a period has lost its reports, and no one has retired it.",
    "outstanding_lenders": "Lenders of the last complete period that the newest one lacks.",
    "market_retired": "1 if the market is retired. Then it has no figures here.",
    "periods": "Reported periods by state; an incomplete one also counts under its other state.",
    "findings": "Rows or banks in the newest reported period that each data rule flagged.",
    "excluded_volume_ratio": "The share of the newest reported period's volume that was left out.",
    "coverage_ratio": "The share of assets or of lending that the `top` banks hold.",
    "warehouse_up": "1 if the market's warehouse gave a usable answer when last asked.",
    "page_info": "Where the page is served, for the links in alerts.",
    "scenario_up": "1 if the standing scenario could be run on the current period.",
    "scenario_failures": "Banks that fail in the standing scenario, beyond those that it names.",
    "scenario_failures_threshold": "The failures in the scenario above which an alert is due.",
    "scenario_loss": "The banks' loss in the standing scenario, in the reports' unit.",
    "scenario_equity_lost_ratio": "That loss as a share of equity.",
    "bank_debtrank": "One bank's DebtRank.",
}
STATES = ("measured", "assessed", "rejected", "failed", "incomplete", "future", "vanished")


class MarketCollector:
    def __init__(self, markets: Iterable[MarketStatus], settings: Settings) -> None:
        self._markets, self._settings = markets, settings

    def collect(self) -> Iterable[GaugeMetricFamily]:
        families = {name: GaugeMetricFamily(f"riskgap_{name}", text) for name, text in HELP.items()}
        for status in self._markets:
            most_banks = min(status.bank_series, self._settings.market(status.market).bank_series)
            page: Sample = "page_info", {"url": self._settings.page_address}, 1
            watched = (
                *_signals(status, most_banks),
                *_figures(status, most_banks),
                *_watch(status),
                *_filling(status, most_banks),
                page,
            )
            for name, labels, value in (*_existence(status), *(() if status.retired else watched)):
                if value is not None:  # a missing figure is absent, never zero
                    labels = {"market": status.market, **labels}
                    families[name].add_sample(f"riskgap_{name}", labels, float(value))
        return [family for family in families.values() if family.samples]


def _existence(status: MarketStatus) -> Iterator[Sample]:
    yield "market_retired", {}, status.retired
    yield "reports_vanished", {}, bool(status.periods.get("vanished")) and not status.retired


def _signals(status: MarketStatus, most_banks: int) -> Iterator[Sample]:
    for one in status.signals:
        signal: dict[str, str] = {"signal": one.signal}
        yield "divergence_active", signal, one.episode is not None
        yield "divergence_rise_ratio", signal, one.rise
        yield "divergence_baseline_periods", signal, one.baseline_periods
        yield "divergence_periods_needed", signal, one.periods_needed
        if episode := one.episode:
            yield "divergence_since_timestamp_seconds", signal, _midnight(episode.since)
            # The cause names banks, which such a market keeps out of its metrics.
            told = episode if most_banks else episode.model_copy(update={"cause": None})
            words = {"since": str(episode.since), "text": episode_text(told)}
            yield "divergence_info", signal | words, 1


def _figures(status: MarketStatus, most_banks: int) -> Iterator[Sample]:
    # An empty label is no label to Prometheus, so reported markets carry none at all.
    mark = {"estimated": "true"} if status.estimated else {}
    for network in ("actual", "benchmark", "milp", "maximum", "least_peak"):
        for name, value in getattr(status, network) or ():
            yield name, {"network": network, **mark}, value
    yield "avoidable_ratio", {"measure": str(status.measure), **mark}, status.avoidable_share
    if status.recent_highest_share != status.avoidable_share:
        yield "avoidable_ratio_recent_highest", mark, status.recent_highest_share
    for name in ("gap", "gap_ratio", "reduction_factor", "gap_ratio_change"):
        yield name, mark, getattr(status, name)
    yield "gap_ratio_rising_periods", mark, status.rising_periods
    for name in ("peak_gap", "peak_gap_ratio", "peak_gap_ratio_change"):
        yield name, mark, getattr(status, name)
    yield "peak_gap_ratio_rising_periods", mark, status.peak_rising_periods
    if status.within_limits:
        yield "peak_gap_ratio_within_limits", mark, status.within_limits.peak_gap_ratio
    if status.within_limits or status.within_limits_state:
        yield "within_limits_failed", {}, status.within_limits_state == "failed"
    if status.cascades:
        yield "benchmark_worse_in_cascades", mark, status.cascades.worse
    if status.debtrank2_check:
        yield "benchmark_worse_in_debtrank2", mark, status.debtrank2_check.worse
    yield "limit_breaches", {}, status.limit_breaches
    if status.objective:
        method_version = str(status.method_version)
        yield "gap_info", {"objective": status.objective, "method_version": method_version}, 1
    if status.period and status.quality:
        yield "period_timestamp_seconds", {}, _midnight(status.period)
        age = status.period - (status.quality.balance_sheets_from or status.period)
        yield "balance_sheet_age_seconds", {}, age.total_seconds()
        yield "estimated", {}, status.estimated
        yield from _estimate(status.quality)
        yield "gap_stale", {}, status.gap_stale
        yield "coverage_ratio", {"of": "assets"}, status.quality.asset_coverage
        yield "coverage_ratio", {"of": "lending"}, status.quality.lending_coverage
    if (proof := status.proof) and status.gap_period and status.assessed_at:
        yield "debtrank_lower_bound", mark, proof.lower_bound
        yield "debtrank_best_bound", mark, proof.debtrank_bound
        yield "gap_period_timestamp_seconds", {}, _midnight(status.gap_period)
        yield "assessed_timestamp_seconds", {}, status.assessed_at.timestamp()
        yield "solver_optimality_gap_ratio", {}, proof.optimality_gap
        yield "solver_settled", {}, proof.settled
        yield "solver_duration_seconds", {}, proof.seconds
        for network in ("benchmark", "milp", "maximum"):
            yield "solver_proven", {"network": network}, getattr(proof, f"{network}_proven")
    for one in status.scenarios:
        named = {"scenario": one.name}
        yield "scenario_up", named, one.error is None
        yield "scenario_failures_threshold", named, one.tolerated_failures
        yield "scenario_failures", named | mark, one.failures
        yield "scenario_loss", named | mark, one.total_loss
        yield "scenario_equity_lost_ratio", named | mark, one.share_of_equity_lost
    for bank in status.banks[:most_banks]:
        for network, value in (("actual", bank.debtrank), ("benchmark", bank.benchmark_debtrank)):
            yield "bank_debtrank", {"bank": bank.bank, "network": network, **mark}, value


def _estimate(quality: Quality) -> Iterator[Sample]:
    """Someone else's estimate may be of only some of the loans, so it has no share."""
    whole = {"reported": 0.0, "totals_only": 1.0}
    yield "estimated_volume_ratio", {}, whole.get(quality.links, quality.estimated_volume_share)
    for draw, peak in quality.estimate.peak_debtrank if quality.estimate else ():
        yield "peak_debtrank_drawn", {"draw": draw}, peak


def _watch(status: MarketStatus) -> Iterator[Sample]:
    limits = status.thresholds
    yield "gap_ratio_threshold", {"severity": "warning"}, limits.warning
    yield "gap_ratio_threshold", {"severity": "critical"}, limits.critical
    yield "gap_ratio_change_threshold", {}, limits.rise
    yield "gap_ratio_rising_periods_threshold", {}, limits.rising_periods
    for state in STATES:
        yield "periods", {"state": state}, status.periods.get(state, 0)
    if status.warehouse:
        yield "warehouse_up", {}, status.warehouse.error is None
    if due := due_at(status):
        yield "reports_due_timestamp_seconds", {}, due.timestamp()
    if latest := status.latest:
        rejected = any(p.state == "rejected" and p.period >= latest.period for p in status.problems)
        yield "latest_period_timestamp_seconds", {}, _midnight(latest.period)
        yield "latest_period_rejected", {}, rejected
        yield "latest_period_incomplete", {}, latest.incomplete
        yield "outstanding_lenders", {}, len(latest.outstanding)
        yield "excluded_volume_ratio", {}, latest.excluded_volume_share
        counts: Counter[tuple[str, str]] = Counter()
        for finding in latest.findings:
            counts[finding.code, finding.severity] += finding.count
        for (code, outcome), count in counts.items():
            yield "findings", {"code": code, "outcome": outcome}, count


def _filling(status: MarketStatus, most_banks: int) -> Iterator[Sample]:
    if due := filings_due_at(status):
        yield "filings_due_timestamp_seconds", {}, due.timestamp()
    if status.latest and (filling := status.latest.filling):
        yield "filers", {"state": "filed"}, len(filling.filed)
        yield "filers", {"state": "awaited"}, len(filling.awaited)
        yield "awaited_since_timestamp_seconds", {}, filling.since.timestamp()
        yield "provisional_peak_debtrank", {}, filling.provisional_peak_debtrank
        for bank in filling.awaited[:most_banks]:
            yield "bank_awaited", {"bank": bank}, 1


def _midnight(day: date) -> float:
    return midnight(day).timestamp()
