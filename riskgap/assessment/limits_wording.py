"""Plain sentences about the large-exposure limits. They take figures, so a status can use them."""

from riskgap.assessment.comparisons import cascades_of, debtrank2_check_of
from riskgap.assessment.limited_gap import Cascades, Debtrank2Check, GapWithinLimits
from riskgap.assessment.period import Assessment
from riskgap.assessment.wording import MEASURES, amount, number
from riskgap.assessment.zero_gap import NOT_KNOWN
from riskgap.intake.words import counted
from riskgap.risk.feasibility import TOLERANCE, is_worse
from riskgap.risk.gap import Measure
from riskgap.risk.limits import Limits

_WITHIN = "Within the large-exposure limits"
WAITING = "The gap within the large-exposure limits is still to be solved."
IGNORED = "The benchmark does not keep to the large-exposure limits."
NOT_KNOWN_WITHIN = f"{_WITHIN}, {NOT_KNOWN}."
BREACH_MEANING = (
    "A loan above the limit may be lawful: exemptions and collateral are not modelled, and equity "
    "stands for Tier 1 capital."
)


def after_verdict(assessment: Assessment) -> list[str]:
    """What a headline must add to the default gap, if it is not to mislead."""
    checks = cascades_of(assessment), debtrank2_check_of(assessment)
    return beside_gap(within_limits_sentence(assessment), *checks, assessment.gap_within_limits)


def beside_gap(
    within_sentence: str,
    cascades: Cascades | None,
    debtrank2: Debtrank2Check | None,
    within: GapWithinLimits | None,
) -> list[str]:
    """The sentence on the limits, and by which other measures each of the networks is worse."""
    name, actual = "The benchmark", debtrank2.actual if debtrank2 else None
    own = debtrank2.benchmark if debtrank2 else None
    networks = [(name, cascades, own)]
    if within and (within.cascades, within.debtrank2) != (cascades, own):
        networks = [
            (f"{name} without those limits", cascades, own),
            ("The network within them", within.cascades, within.debtrank2),
        ]
    said = (worse_sentence(*network, actual) for network in networks)
    return [*filter(None, (within_sentence, *said))]


def within_limits_sentence(assessment: Assessment) -> str:
    """Empty where there is nothing to say."""
    if assessment.no_benchmark_within_limits:
        return NOT_KNOWN_WITHIN if assessment.has_gap else ""
    if not assessment.within_limits:
        return IGNORED if _exceeds_limits(assessment) else ""
    within = assessment.gap_within_limits
    return limited_gap_sentence(within, assessment.measure, assessment.avoidable_share)


def limited_gap_sentence(
    within: GapWithinLimits | None, measure: Measure, avoidable_share: float | None
) -> str:
    """`avoidable_share` is the default benchmark's."""
    if not within or (share := within.avoidable_share) is None or avoidable_share is None:
        return ""
    what = "the peak" if measure == "peak_debtrank" else MEASURES[measure]
    if share <= 0:
        short = ", but the search had not settled" * (within.settled is False)
        return f"{_WITHIN}, no network was found that lowers {what}{short}."
    said = f"{_WITHIN}, {what} could fall by {share:.1%}"
    if round(share, 3) <= round(avoidable_share, 3):
        return f"{said}."
    return f"{said}, which is more: the paper's network lowers only the direct impact."


def worse_sentence(
    network: str, cascades: Cascades | None, debtrank2: float | None, actual_debtrank2: float | None
) -> str:
    """Empty unless that network is worse than the actual one, in cascades or by DebtRank2."""
    ways = []
    if cascades and cascades.worse:
        ours, actual = f"losses of {amount(cascades.losses)}", amount(cascades.actual_losses)
        if cascades.failures > cascades.actual_failures:
            ours, actual = counted(cascades.failures, "failure"), f"{cascades.actual_failures:,}"
        ways.append(f"in default cascades: {ours} against the actual {actual}")
    if debtrank2 and actual_debtrank2 and is_worse(debtrank2, actual_debtrank2):
        ours, actual = number(debtrank2), number(actual_debtrank2)
        ways.append(f"by DebtRank2: {ours} against the actual {actual}")
    return f"{network} is worse {'. It is also worse '.join(ways)}." if ways else ""


def breaches_sentence(count: int | None) -> str:
    """Empty where no loan is reported, and so none can be checked."""
    if count is None:
        return ""
    loans = counted(count, "reported loan") if count else "No reported loan"
    return f"{loans} {'are' if count > 1 else 'is'} above the large-exposure limit."


def limits_sentence(limits: Limits) -> str:
    """The limits in force."""
    said = f"The limit is {100 * limits.share:g}% of the lender's equity"
    if limits.amount:
        said += f", or {amount(limits.amount)} if that is more, but at most its whole equity"
    if limits.gsii:
        said += f". Between systemically important banks it is {100 * limits.gsii_share:g}%"
    return f"{said}."


def _exceeds_limits(assessment: Assessment) -> bool:
    """Whether the best network found makes a loan above its limit, or enlarges one."""
    if not (assessment.solution and assessment.options):
        return False
    allowed = assessment.options.limits.allowed(assessment.input.market)
    return bool((assessment.networks[assessment.safest].matrix() > allowed * (1 + TOLERANCE)).any())
