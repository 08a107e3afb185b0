"""Plain words on how much of a network is estimated."""

from riskgap.intake.prepared import Quality


def actual_name(quality: Quality) -> str:
    """The heading of the network that the reports give."""
    if quality.wholly_estimated:
        return "Estimated"
    return "Partly estimated" if quality.estimated else "Actual"


def estimated_words(share: float | None) -> str:
    """With the share of the volume, where only part of it is."""
    return "estimated" if share is None else f"{volume_share(share)} estimated"


def estimate_mark(estimated: bool | None, share: float | None) -> str:
    """To follow a period or a figure."""
    return f" ({estimated_words(share)})" if estimated else ""


def quality_marks(quality: Quality) -> str:
    """To follow a period."""
    estimated = estimate_mark(quality.estimated, quality.estimated_volume_share)
    carried = f" (balance sheets of {quality.balance_sheets_from})" * bool(
        quality.balance_sheets_from
    )
    return estimated + carried + " (incomplete)" * quality.incomplete


def estimate_note(quality: Quality) -> str:
    """Empty unless some loans are reported and the rest are estimated."""
    if quality.estimated_volume_share is None:
        return ""
    said = f"{volume_share(quality.estimated_volume_share)} of the volume is estimated."
    return f"{said} {range_sentence(quality)}".strip()


def range_sentence(quality: Quality) -> str:
    """Empty where nothing was drawn."""
    if not (estimate := quality.estimate):
        return ""
    peak = estimate.peak_debtrank
    return (
        f"Over {estimate.draws} draws of the unlisted loans, the peak DebtRank runs from "
        f"{peak.low:,.3f} to {peak.high:,.3f}."
    )


def volume_share(share: float) -> str:
    """Never rounded to nothing."""
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
