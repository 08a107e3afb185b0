"""What a supervisor has put on record about a market's reports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from pydantic import BaseModel, ConfigDict

Successors = Mapping[str, str | None]  # what each bank is called now; None if it has closed


class Shortfall(BaseModel):
    """What one period's reports lack, or have too much of. Accepting a period accepts just this."""

    model_config = ConfigDict(frozen=True)

    lenders: tuple[str, ...] = ()  # whose loans are missing, or are in doubt
    # Likewise. A decision from before doubts were weighed has None, and covers any doubt.
    balance_sheets: tuple[str, ...] | None = None
    excluded_share: float = 0.0
    totals_only: bool = False
    # Of the last complete period's volume. A decision from before this was measured has None,
    # and covers any share.
    unreported_share: float | None = None


@dataclass(frozen=True)
class Decisions:
    # From each date on, what became of each bank. One that has closed has no successor.
    successions: Mapping[date, Mapping[str, str | None]] = field(default_factory=dict)
    accepted: Mapping[date, Shortfall] = field(default_factory=dict)

    def successors(self, banks: Iterable[str], start: date, end: date) -> dict[str, str | None]:
        """What each bank of the period `start` is called in the period `end`."""
        names: dict[str, str | None] = {bank: bank for bank in banks}
        for since in sorted(day for day in self.successions if start < day <= end):
            heirs = self.successions[since]
            names = {bank: name and heirs.get(name, name) for bank, name in names.items()}
        return names


NO_DECISIONS = Decisions()
