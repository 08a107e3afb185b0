"""Which period leads a market. The status, the metrics, the page and the commands all ask here."""

from collections.abc import Iterable
from datetime import date
from typing import Protocol, TypeVar


class Standing(Protocol):
    @property
    def period(self) -> date: ...
    @property
    def state(self) -> str: ...
    @property
    def incomplete(self) -> bool | None: ...


Period = TypeVar("Period", bound=Standing)


def counts(period: Standing) -> bool:
    """Whether it may lead, or be compared with another.

    One that is in the future or has lost its reports is rejected. One that lacks lenders, waits
    for its loans or was loaded twice is incomplete.
    """
    return period.state != "rejected" and not period.incomplete


def leading(periods: Iterable[Period]) -> Period | None:
    return max(filter(counts, periods), key=lambda one: one.period, default=None)
