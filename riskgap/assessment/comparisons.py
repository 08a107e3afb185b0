"""The cross-check and the range of an estimated market, for the page and the terminal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from riskgap.assessment.estimate_wording import actual_name
from riskgap.assessment.limited_gap import Cascades, Debtrank2Check
from riskgap.assessment.period import Assessment, is_totals_only
from riskgap.assessment.wording import MEASURES, amount, number, percent

Format = Callable[[float], str]

_count = "{:,}".format
# Each measure's heading, its name within a sentence, and its format.
_CHECKED: dict[str, tuple[str, str, Format]] = {
    "debtrank": ("DebtRank", "DebtRank", number),
    "peak_debtrank": ("Peak DebtRank", "the peak DebtRank", number),
    "debtrank2": ("DebtRank2", "DebtRank2", number),
    "cascade_failures": ("Cascade failures", "failures in default cascades", _count),
    "cascade_losses": ("Cascade losses", "losses in default cascades", amount),
    "large_loans": ("Loans above 25% of equity", "loans above 25% of equity", _count),
}
_CASCADES = "Cascade figures are summed over every bank's default alone, with no recovery."
_ON_THE_FLOOR = (
    "They may be understated: this period was stored without the reported equity of its banks at "
    "or below zero, which count as solvent."
)


@dataclass(frozen=True)
class Comparison:
    """A table of plain text, whose first column is words, and what to say about it."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    sentences: list[str]
    warning: str = ""  # to be shown before the sentences


def comparisons(assessment: Assessment) -> list[Comparison]:
    """Only the draws are there before the period is solved."""
    found = cross_check_of(assessment), range_of(assessment), draws_of(assessment)
    return [comparison for comparison in found if comparison]


def cascades_of(assessment: Assessment) -> Cascades | None:
    """The benchmark's, even for an assessment from before the cross-check."""
    return Cascades.of(_cross_check(assessment))


def debtrank2_check_of(assessment: Assessment) -> Debtrank2Check | None:
    check = _cross_check(assessment)
    return Debtrank2Check(**check["debtrank2"]) if check else None


def cross_check_of(assessment: Assessment) -> Comparison | None:
    check, options = _cross_check(assessment), assessment.options
    if not (check and options):
        return None
    market, rows, worse = assessment.input.market, [], []
    for measure, (heading, name, shown) in _CHECKED.items():
        actual, benchmark = (shown(check[measure][side]) for side in ("actual", "benchmark"))
        rows.append([heading, actual, benchmark, "worse" if check[measure]["worse"] else ""])
        worse += [f"{name} ({benchmark} against {actual})"] * check[measure]["worse"]
    sentences = [] if worse else ["The benchmark is no worse by any of these measures."]
    sentences.append(_CASCADES)
    if assessment.input.lacks_reported_equity:
        sentences.append(_ON_THE_FLOOR)
    elif (market.reported_equity < 0).any():
        sentences.append("Banks with negative equity fail in each of those runs.")
    if "cross_check" not in assessment.analysis:
        sentences.append("This table was computed now, and is no part of the stored assessment.")
    first = actual_name(assessment.input.quality)
    return Comparison(
        "The benchmark by other measures",
        ["Measure", first, "Benchmark", ""],
        rows,
        sentences,
        _warning(worse, first.lower(), assessment) if worse else "",
    )


def range_of(assessment: Assessment) -> Comparison | None:
    found = assessment.analysis.get("sparse_range")
    if not (found and assessment.has_gap and is_totals_only(assessment.input)):
        return None
    measure, draws = MEASURES[assessment.objective], found["draws"]
    shown: list[tuple[str, str, Format]]
    shown = [("debtrank", "DebtRank", number), ("debtrank2", "DebtRank2", number)]
    shown += [("gap", f"Gap in {measure}", number), ("gap_ratio", "Gap ratio", percent)]
    columns = {"maximum_entropy": "Maximum entropy", "drawn_low": "Sparse: lowest"}
    columns |= {"drawn_median": "Median", "drawn_high": "Highest"}
    columns |= {"minimum_density": "Minimum density"}
    sentences = [
        f"The {draws} sparse networks are simulated from the same totals, with "
        f"{percent(found['drawn_density'])} of all possible loans."
        if draws
        else "No sparse network could be drawn: the totals leave little or no choice of links.",
        "The range is no confidence interval: the true network may lie outside it.",
        "All gaps are to the one best network found. A solve for each might find a larger gap.",
    ]
    if count := found["benchmark_not_allowed"]:
        sentences.append(
            f"For {count} of the {draws + 1} other networks it would not have been allowed, so "
            "their own gap may be smaller."
        )
    risk, ratio = found[assessment.objective], found["gap_ratio"]
    return Comparison(
        "Other networks with the same totals",
        ["Figure", *columns.values()],
        [[name, *(form(found[key][column]) for column in columns)] for key, name, form in shown],
        sentences,
        f"Only totals were reported. Over the networks tried, {measure} runs from "
        f"{number(risk['low'])} to {number(risk['high'])}, and the avoidable share from "
        f"{percent(ratio['low'])} to {percent(ratio['high'])}.",
    )


def draws_of(assessment: Assessment) -> Comparison | None:
    """How far a partly estimated market's figures depend on the draw of its unlisted loans."""
    if not (estimate := assessment.input.quality.estimate):
        return None
    assessed, rows = assessment.totals("actual"), []
    for measure in ("peak_debtrank", "debtrank", "debtrank2"):
        drawn = getattr(estimate, measure)
        figures = assessed[measure], drawn.low, drawn.median, drawn.high
        rows.append([MEASURES[measure], *map(number, figures)])
    return Comparison(
        "Other draws of the unlisted loans",
        ["Figure", "As assessed", "Lowest", "Median", "Highest"],
        rows,
        [
            f"The listed loans stand in each of the {estimate.draws} draws, and the rest is "
            "simulated from the banks' totals.",
            "The range is no confidence interval: the true figure may lie outside it.",
            "Go by the peak or DebtRank2. Plain DebtRank depends on tiny loans that no one lists.",
        ],
    )


def _cross_check(assessment: Assessment) -> dict[str, Any] | None:
    """An assessment from before the cross-check gets one computed now."""
    if not (assessment.solution and assessment.has_gap):
        return None
    if stored := assessment.analysis.get("cross_check"):
        return stored
    from riskgap.assessment.analysis.cross_check import cross_check  # loads numba and SciPy

    market, benchmark = assessment.input.market, assessment.solution.benchmark
    return cross_check(market, benchmark, assessment.figures, assessment.peaks)


def _warning(worse: list[str], compared: str, assessment: Assessment) -> str:
    exposure_limit = assessment.options and assessment.options.exposure_limit
    listed = " and ".join(filter(None, [", ".join(worse[:-1]), worse[-1]]))
    advice = (
        "Set exposure_limit, such as 0.25, for a benchmark that cannot gather risk in large loans."
        if exposure_limit is None
        else f"An exposure_limit below the present {exposure_limit:g} leaves it less room for that."
    )
    return f"The benchmark is worse than the {compared} network in {listed}. {advice}"
