"""Headers that name a period, alone or with a figure: "2024-Q4", "equity_2024Q4", "Dec-24 (p)"."""

import re
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from riskgap.intake.tables.periods import is_day_number, is_month_end, is_period, parse_period
from riskgap.intake.tables.units import unit_alone

MOST_WORDS = 14
_YEARS = range(1950, 2101)  # another number of four digits is likelier the code of an item
# Footnotes, flags for provisional figures, and the World Bank's repetition of the year.
_FLAG = re.compile(
    r"(?i)(?: ?[(\[](?:[a-jln-z]|\d|yr\d{4}|prov\w*\.?|prel\w*\.?|est\w*\.?|rev\w*\.?)[)\]]"
    r"|(?<=\d) ?(?:[pe]|provisional|preliminary|estimated?|revised)| ?[*†‡¹²³⁴-⁹]+\)?)$"
)
_PREFIX = re.compile(r"^[XxYy_](?=\d)")  # which R, SAS and Stata put before a number
_WORD = re.compile(
    r"(?i)(?:cet|tier) ?[12](?!\d)|[^\W\d_]+|\d+"
)  # the 1 of "CET1 Sep 24" is no day
_LEFT_OVER = re.compile(r"(?i)[(\[]\s*[)\]]|\b(?:as )?(?:at|of|on|per|in)\s*$")


class DatedHeader(NamedTuple):
    period: str  # as it is written
    figure: str  # the rest of the header, which may be nothing, or only a unit

    @property
    def is_bare(self) -> bool:
        return not self.figure or bool(unit_alone(self.figure))


@lru_cache(maxsize=20_000)
def dated(header: str) -> DatedHeader | None:
    """The period is the longest run of the header's words that is one."""
    if len(header) > 200 or not re.search(r"\d\d", header):
        return None
    header = _PREFIX.sub("", _FLAG.sub("", " ".join(header.split())))
    if _is_period(header):
        return DatedHeader(header, "")
    words = [word.span() for word in _WORD.finditer(header)]
    if len(words) > MOST_WORDS:
        return None
    runs = [*words, *((first[0], last[1]) for first, last in combinations(words, 2))]
    for start, end in sorted(runs, key=lambda run: run[0] - run[1]):
        if _is_period(text := header[start:end]):
            rest = _LEFT_OVER.sub("", f"{header[:start]} {header[end:]}")
            return DatedHeader(text, " ".join(rest.split()).strip(" _-.,:/|"))
    return None


def _is_period(text: str) -> bool:
    """A bare number must be a plausible one."""
    if not is_period(text):
        return False
    if not re.fullmatch(r"\d+([.,]0+)?", text):
        return True
    try:
        day = parse_period(text)
    except ValueError:
        return False
    return day.year in _YEARS and (is_month_end(day) or not is_day_number(text))
