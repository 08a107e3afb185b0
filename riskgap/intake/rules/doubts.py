"""A warning beside a figure that may be wrong is no use, so it refuses the period."""

from collections.abc import Sequence

from riskgap.intake.findings import DOUBTS, MATTERS, Finding, UnusablePeriodError
from riskgap.intake.policy import Policy


def weighed(findings: Sequence[Finding], policy: Policy) -> tuple[Finding, ...]:
    """The findings. Raises UnusablePeriodError at a doubt that the policy does not accept."""
    doubts = [
        one
        for one in findings
        if one.severity == "warning"
        and one.code in {*DOUBTS} - {*policy.accepted_doubts}
        and (one.volume_share is None or one.volume_share > MATTERS)
    ]
    if not doubts:
        return tuple(findings)
    first = min(doubts, key=lambda one: DOUBTS.index(one.code))
    codes = ",".join(sorted({*policy.accepted_doubts, *(one.code for one in doubts)}))
    message = (
        f"{first.message}{'' if first.message.endswith('?') else '.'} To use the reports as they "
        f"are, set accepted_doubts (--set accepted_doubts={codes})"
    )
    refused = first.model_copy(update={"severity": "refused", "message": message})
    raise UnusablePeriodError(message, (*(one for one in findings if one is not first), refused))
