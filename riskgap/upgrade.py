"""What earlier releases wrote and no one may rewrite, such as bundles, in today's terms.

The rest is converted once, by `migrations`. No other code asks which release wrote something.
"""

from dataclasses import replace
from typing import Any

from riskgap import __version__
from riskgap.assessment.period import Assessment
from riskgap.assessment.summary import Summary
from riskgap.benchmark.solution import METHOD_VERSION

_TOTALS_ONLY = "no exposures: the network is estimated"


def summary_from(written: dict[str, Any]) -> Summary:
    """A summary without a method is of the first. One of method 2 may have had no result."""
    method = {"method_version": 2 if written.get("no_benchmark") else 1}
    return Summary(**method | written | {"quality": quality_from(written["quality"])})


def quality_from(written: dict[str, Any]) -> dict[str, Any]:
    """Where an estimate came from was once said only in the words of a finding."""
    links = "reported"
    if written.get("estimated"):
        is_ours = any(one["message"].startswith(_TOTALS_ONLY) for one in written["findings"])
        links = "totals_only" if is_ours else "marked"
    return {"links": links} | written


def as_made_then(fresh: Assessment, claimed: Summary) -> Assessment:
    """A recomputed assessment, with the analysis that the method of `claimed` gave."""
    if (method := claimed.method_version or METHOD_VERSION) == METHOD_VERSION:
        return fresh
    then = claimed.analysis or {}
    analysis = {name: part for name, part in fresh.analysis.items() if name in then}
    if "sparse_range" in analysis:  # this count went by a rule for benchmarks that is gone
        count = "benchmark_not_allowed"
        analysis["sparse_range"] = analysis["sparse_range"] | {count: then["sparse_range"][count]}
    if method == 1:  # it lowered DebtRank itself, and had no peaks
        from riskgap.assessment.analysis.exposures import exposures_by_debtrank  # it loads SciPy

        by_bank = fresh.figures["actual"].debtrank
        analysis["exposures"] = exposures_by_debtrank(fresh.input.market, by_bank)
        has_own = claimed.actual.peak_debtrank is not None  # measured again by a later release
        fresh = replace(fresh, peaks={"actual": fresh.peaks["actual"]} if has_own else {})
    return replace(fresh, analysis=analysis, method_version=method)


def as_written_then(fresh: dict[str, Any], written: dict[str, Any]) -> dict[str, Any]:
    """A recomputed summary, without the keys that an earlier release's did not have yet."""
    return fresh if written["version"] == __version__ else _with_keys_of(written, fresh)


def _with_keys_of(written: Any, fresh: Any) -> Any:
    if not (isinstance(written, dict) and isinstance(fresh, dict)):
        return fresh
    return {key: _with_keys_of(written[key], fresh[key]) for key in fresh if key in written}
