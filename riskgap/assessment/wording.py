"""Plain sentences about an assessment, shared by the page and the terminal."""

import re
from collections.abc import Sequence

from riskgap.assessment.estimate_wording import volume_share
from riskgap.assessment.period import Assessment
from riskgap.assessment.zero_gap import NOT_KNOWN, zero_gap
from riskgap.benchmark.solution import Proof
from riskgap.config import Thresholds
from riskgap.risk.gap import Measure

NETWORKS = {
    "actual": "Actual",
    "thresholded": "Thresholded",
    "milp": "MILP",
    "benchmark": "Benchmark",
    "least_peak": "Least peak",
    "within_limits": "Within limits",
    "maximum": "Maximum",
    "plan": "Plan",
    "capital": "New capital",
}
MEASURES = {
    "debtrank": "DebtRank",
    "peak_debtrank": "Peak DebtRank",
    "debtrank2": "DebtRank2",
    "direct_impact": "Direct impact",
}
MEASURE_NAMES = {**MEASURES, "peak_debtrank": "peak DebtRank"}  # within a sentence
MODELS = {
    "cascade": "Default cascade",
    "clearing": "Clearing",
    "debtrank": "DebtRank",
    "debtrank2": "DebtRank2",
}
PEAK_MEANING = (
    "The peak is the highest that DebtRank gets as small loans are left out, so tiny loans cannot "
    "lower it."
)
CAVEATS_BY_METHOD: dict[int | None, list[str]] = {
    1: ["The first method made this one: it has no peak gap, and may rest on small loans."]
}
TRACKED = (
    "It is tracked from a neighbouring period's, by a short search with no MILP, maximum or moves. "
    "`riskgap reassess --period` gives a full one."
)
_STOPS = {
    "optimal": "it met its bound",
    "converged": "it had stopped gaining",
    "time_limit": "its time ran out",
    "work_limit": "its work limit was reached",
}
_ZEROS = {
    "proven": ", and it is proven that no safer network exists",
    "none_found": ". A full search found no safer network, but none is ruled out",
    "cut_short": f", but {NOT_KNOWN}",
}
_SETTLED = {
    True: "It had settled by then.",
    False: "It had not settled, so the gap may be understated: give it more time.",
}


def verdict(assessment: Assessment) -> str:
    measure, gap = named(assessment.measure), assessment.avoidable
    opening = "On estimated links, " if assessment.input.quality.estimated else ""
    if (share := assessment.input.quality.estimated_volume_share) is not None:
        opening = f"With {volume_share(share)} of the volume estimated, "
    actual = f"{measure} is {number(assessment.totals('actual')[assessment.measure])}"
    if not assessment.solution:
        return sentence(f"{opening}{actual}; there is no benchmark for it yet")
    if gap and gap.ratio is None:
        return "No bank lends to another, so DebtRank is zero and there is no gap."
    if not (gap and gap.ratio):
        return sentence(f"{opening}{actual}{_ZEROS[zero_gap(assessment) or 'none_found']}")
    benchmark = number(gap.benchmark)
    if gap.ratio < 0:
        return f"{opening}{actual}; the paper's network is worse, at {benchmark}."
    return (
        f"{opening}{gap.ratio:.1%} of systemic risk is avoidable: {actual}, and could be "
        f"{benchmark} with every bank's business unchanged."
    )


def bank_named(bank: str, name: str | None, *more: str) -> str:
    """People read names, and commands take codes. `more` joins the code in the brackets."""
    beside = ", ".join([bank] * bool(name and name != bank) + [*more])
    return (name or bank) + f" ({beside})" * bool(beside)


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def named(measure: Measure) -> str:
    return "the " * (measure == "peak_debtrank") + MEASURE_NAMES[measure]


def gap_meanings(measure: Measure, method_version: int | None) -> list[str]:
    return [
        f"The gap is how far {named(measure)} could fall if the banks did the same "
        "business with other counterparties.",
        *[PEAK_MEANING] * (measure == "peak_debtrank"),
        *CAVEATS_BY_METHOD.get(method_version, ()),
    ]


def level_sentence(assessment: Assessment, thresholds: Thresholds) -> tuple[str, str]:
    """A level for styling, and the sentence. One period cannot tell that no alert fires."""
    share, cut_short = assessment.avoidable_share, zero_gap(assessment) == "cut_short"
    if share is None or cut_short or assessment.input.quality.incomplete:
        return "pending", ""
    level = thresholds.level(share)
    name = level if level != "ok" else "critical" if thresholds.warning is None else "warning"
    if (limit := getattr(thresholds, name)) is None:
        return level, ""
    side = "within" if level == "ok" else "above"
    return level, f"This period's avoidable share is {side} the {name} threshold of {limit:.0%}."


def proof_sentences(proof: Proof) -> list[str]:
    if proof.search == "tracked":
        return [benchmark_sentence(proof), TRACKED]
    milp = "is proven optimal" if proof.milp_proven else "is not proven optimal"
    return [
        benchmark_sentence(proof),
        f"The MILP {milp} (optimality gap {proof.optimality_gap:.2%}).",
        *(() if proof.maximum_proven else ("The maximum is the best found, not proven greatest.",)),
        *search_sentences(proof),
    ]


def benchmark_sentence(proof: Proof) -> str:
    best = "is proven least" if proof.benchmark_proven else "is the best found, not proven least"
    return f"The benchmark {best}; no feasible network is under {number(proof.debtrank_bound)}."


def search_sentences(proof: Proof) -> list[str]:
    if proof.search == "tracked":
        return [TRACKED]
    ran_out = proof.stop_reason in ("time_limit", "work_limit")
    return [
        f"The search stopped after {proof.seconds:.1f} s because {_STOPS[proof.stop_reason]}.",
        *([_SETTLED[proof.settled]] if proof.settled is not None and ran_out else []),
    ]


def number(value: float | None, places: int = 3) -> str:
    if value is None:
        return "–"
    return f"{value:.2e}" if 0 < abs(value) < 10**-places else f"{value:,.{places}f}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.1%}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def as_typed(text: str) -> str:
    """The reverse of `amount`, and of a typeset minus. Any other comma is left for its error."""
    plain = re.sub(r"\s+(?=%)|(?<=^[+-])\s+", "", text.strip().replace("\u2212", "-"))
    is_grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?%?", plain)
    return plain.replace(",", "") if is_grouped else plain


def points(change: float | None) -> str:
    """A change in a ratio."""
    return "–" if change is None else f"{100 * change:+z.1f} points"


def rise(share: float | None) -> str:
    return "–" if share is None else f"{share:+z.1%}"


def sentence(text: str) -> str:
    """A message as errors and findings give it, with a capital and a full stop."""
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))
