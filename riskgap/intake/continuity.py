"""A period against the one before it: missing reports, and changes of unit."""

import statistics
from datetime import date

from pydantic import BaseModel, ConfigDict

from riskgap.intake.ledger import Ledger, listed
from riskgap.intake.policy import Policy

UNIT_JUMP = 50
# After this many incomplete periods in a row, the smaller market is taken as the new normal.
MEMORY = 4


class Profile(BaseModel):
    """What the next period is compared with. An incomplete period hands on an earlier one's."""

    model_config = ConfigDict(frozen=True)

    period: date
    lending: dict[str, float]
    excluded_share: float
    median_equity: float
    median_lending: float
    incomplete_since: int = 0  # periods


def compare(
    ledger: Ledger, period: date, previous: Profile | None, policy: Policy
) -> tuple[bool, Profile]:
    """Whether the period is incomplete, and the profile for the next one."""
    lending = ledger.lending()
    profile = Profile(
        period=period,
        lending=lending,
        excluded_share=ledger.share(ledger.excluded_volume),
        median_equity=statistics.median(abs(sheet.equity) for sheet in ledger.sheets.values()),
        median_lending=statistics.median([lent for lent in lending.values() if lent] or [0]),
    )
    if previous is None:
        return False, profile
    for what, figure in (("equity", "median_equity"), ("lending", "median_lending")):
        now, before = getattr(profile, figure), getattr(previous, figure)
        if now and before and not 1 / UNIT_JUMP < now / before < UNIT_JUMP:
            message = (
                f"the median bank's {what} is {now / before:.3g} times that of the period "
                "before: has the unit changed?"
            )
            ledger.find("unit_change", "warning", message, 1)
    if not _is_incomplete(ledger, profile, previous, policy.incomplete_share):
        return False, profile
    if previous.incomplete_since + 1 >= MEMORY:
        return True, profile
    carried = previous.model_dump(include={"period", "lending", "excluded_share"})
    return True, profile.model_copy(
        update={**carried, "incomplete_since": previous.incomplete_since + 1}
    )


def _is_incomplete(ledger: Ledger, now: Profile, before: Profile, most: float) -> bool:
    lenders = {bank: lent for bank, lent in before.lending.items() if lent}
    missing = sorted(set(lenders) - set(now.lending))
    volume_share = sum(lenders[bank] for bank in missing) / (sum(lenders.values()) or 1)
    if len(missing) > most * len(lenders) or volume_share > most:
        message = (
            f"{len(missing)} of the {len(lenders)} lenders of {before.period} are missing "
            f"({volume_share:.0%} of its volume): {listed(missing)}"
        )
    elif now.excluded_share - before.excluded_share > most:
        message = (
            f"{now.excluded_share:.0%} of the volume is left out, "
            f"against {before.excluded_share:.0%} in {before.period}"
        )
    else:
        return False
    ledger.find("incomplete", "warning", message, max(len(missing), 1))
    return True
