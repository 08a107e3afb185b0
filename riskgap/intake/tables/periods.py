"""Reference dates as people write them. A quarter, month or year means its last day."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta

from riskgap.errors import InputError
from riskgap.intake.tables.read_options import DateOrder

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_TIME = re.compile(r"[t ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d(:?\d\d)?)?$")
_YEAR, _GAP = r"(?P<year>\d{4})", r"[-/._ ]*"
_NAME = r"(?P<name>[a-z]{3,9})"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){_GAP}{_YEAR}",
        rf"(?P<quarter>[1-4])q{_GAP}{_YEAR}",
        rf"{_YEAR}[-m](?P<month>\d\d)",
        rf"((?P<day>\d\d?){_GAP})?{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}(?P<day>\d\d?),? {_YEAR}",
        _YEAR,
    )
]
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_EXCEL_DAY = re.compile(r"([2-7]\d{4})([.,]\d+)?")
_EXCEL_EPOCH = date(1899, 12, 30)
YEARS = range(1900, 2201)


def parse_period(text: str, order: DateOrder | None = None) -> date:
    """Raises ValueError with a cause that reads on from the quoted text."""
    tidy = _tidy(text)
    if found := _EXCEL_DAY.fullmatch(tidy):
        return _EXCEL_EPOCH + timedelta(days=int(found[1]))
    if found := _YEAR_LAST.fullmatch(tidy):
        first, second = int(found[1]), int(found[3])
        order = order or date_order([text]) or ("dmy" if found[2] == "." else None)
        if order is None and first != second:
            raise ValueError("is ambiguous. Give --date-order dmy or --date-order mdy")
        day, month = (second, first) if order == "mdy" else (first, second)
        return _date(int(found[4]), month, day)
    for form in _FORMS:
        if found := form.fullmatch(tidy):
            part = found.groupdict()
            month = int(part.get("month") or 3 * int(part.get("quarter") or 4))
            if name := part.get("name"):
                month = _MONTHS.index(name[:3]) + 1 if name[:3] in _MONTHS else 0
            return _date(int(part["year"]), month, int(part["day"]) if part.get("day") else None)
    raise ValueError("is not a period. Write it like 2024-12-31 or 2024Q4")


def period_argument(text: str, order: DateOrder | None = None) -> date:
    try:
        return parse_period(text, order)
    except ValueError as error:
        raise InputError(f"the period {text!r} {error}") from None


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the first date with a number over twelve shows."""
    for text in texts:
        if (found := _YEAR_LAST.fullmatch(_tidy(text))) and max(int(found[1]), int(found[3])) > 12:
            return "dmy" if int(found[1]) > 12 else "mdy"
    return None


def _tidy(text: str) -> str:
    return _TIME.sub("", unicodedata.normalize("NFKC", text).strip().lower())


def _date(year: int, month: int, day: int | None) -> date:
    if year not in YEARS or not 1 <= month <= 12:
        raise ValueError("is not a date")
    last = calendar.monthrange(year, month)[1]
    if day is not None and not 1 <= day <= last:
        raise ValueError("is not a date")
    return date(year, month, day or last)
