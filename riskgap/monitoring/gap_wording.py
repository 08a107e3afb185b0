"""What must be said beside a market's current gap."""

from riskgap.assessment.limits_wording import WAITING, beside_gap, limited_gap_sentence
from riskgap.monitoring.status import MarketStatus


def beside_current_gap(status: MarketStatus) -> list[str]:
    """The gap within the limits, or why it is missing, and what is worse by other measures."""
    within = status.within_limits
    said = limited_gap_sentence(within, status.measure or "debtrank", status.avoidable_share)
    return beside_gap(said or why_missing(status), status.cascades, status.debtrank2_check, within)


def why_missing(status: MarketStatus) -> str:
    """Of the gap within the limits. Empty if it is there, or is not asked for."""
    if status.within_limits_state == "failed":
        reason = (status.within_limits_reason or "its solve failed").rstrip(".")
        return f"The gap within the large-exposure limits is not known: {reason}."
    return WAITING if status.within_limits_state == "waiting" else ""
