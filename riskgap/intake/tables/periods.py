"""Reference dates as people write them. A week, month, quarter or year means its last day."""

import calendar
import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

from riskgap.errors import InputError
from riskgap.intake.tables.months import months_named
from riskgap.intake.tables.read_options import DateOrder, Epoch
from riskgap.intake.words import without_accents

_TIME = re.compile(
    r"[t :_,]{1,3}(?P<hour>[01]?\d|2[0-4])(:|\.(?=\d\d\.\d\d(\.\d+| ?[ap]m)))(?P<minute>[0-5]\d)"
    r"([:.]([0-5]\d|60)([.,:]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|(utc|gmt)?(?P<hours>[-+](0\d|1[0-4])):?(?P<minutes>[0-5]\d)?"
    r"|[cewm]es?t|[ecmp][sd]t|[abhijk]st|ae[sd]t|nz[sd]t|(hk|sg|br|ar|tr)t|msk)?"
    r"( ?\[([a-z]+/[\w/+-]+|utc)\]| utc)?$"
)
_FILLERS = re.compile(
    r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? |^(as (of|at)|end)[- ]"
    r"|^(fy|cy) ?(?=\d)|(?<=\d)(st|nd|rd|th|er|eme|e|o|°)(?=[ ,])| (de|del|of)(?= \w)"
    r"|(?<=\d )d['’](?=[ao])|(?<=\d{4})\.? (m\.|gada)(?= )"
    r"|((?<=\d)|(?<=\d\.)) ?(г|года|године|року|р|r|roku|godine|d)\.?$|(?<=\d)\.$"
)
_YEAR, _SHORT, _GAP = r"(?P<year>\d{4})", r"(?P<year>\d\d)", r"[-/._ :,'’]{0,3}"
_ANY, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)"
_NAME = r"(?P<name>[^\W\d_]{3,12}(?: fomhair)?)"  # two Irish months have two words
_Q = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|kw|kv|kvartal|kwartaal|кв|квартал)"
# The Polish kwi is April, and not kw. I.
_QUARTER, _HALF = r"(?P<quarter>0?[1-4]|(?<!kw)i|ii|iii|iv)", r"(?P<half>[12])"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/._ ] ?(?P<month>\d\d?)[-/._ ] ?{_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_ANY}{_GAP}{_Q}{_GAP}{_QUARTER}",
        rf"{_Q}{_GAP}{_QUARTER}{_GAP}{_ANY}",
        rf"{_QUARTER}{_GAP}{_Q}{_GAP}{_ANY}",
        rf"{_YEAR}{_GAP}{_QUARTER}{_GAP}{_Q}\.?",
        rf"{_YEAR}[-/:_ ](?P<quarter>i{{1,3}}|iv)",
        rf"{_YEAR}{_GAP}[hs]{_HALF}",
        rf"[hs]{_HALF}{_GAP}{_YEAR}",
        rf"{_HALF}[hs]{_GAP}{_ANY}",
        rf"{_YEAR}[-/._ ](?P<month>\d\d)",
        rf"{_YEAR}{_GAP}m(?P<month>\d\d?)",
        rf"(?P<month>\d\d)[-/. ]{_YEAR}",
        rf"{_YEAR} ?[年년] ?(?P<month>\d\d?) ?[月월]( ?{_DAY} ?[日일])?",
        rf"({_DAY}{_GAP})?{_NAME}{_GAP}{_YEAR}",
        rf"({_DAY}{_GAP})?{_NAME}{_GAP}{_SHORT}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ]+{_ANY}",
        rf"{_YEAR}{_GAP}{_NAME}({_GAP}{_DAY}|\.)?",
        rf"{_YEAR}\.? {_DAY}\. ?{_NAME}\.?",
        _YEAR,
    )
]
_ISO_WEEK = re.compile(rf"{_YEAR}{_GAP}w(?P<week>\d\d?)(-(?P<weekday>[1-7]))?")
# KW is a week in German, and a quarter in Dutch and Polish, where Roman numerals settle it.
_OTHER_WEEK = re.compile(
    rf"(?=.*\d\D+\d)(\d+{_GAP}){{0,2}}(kw|cw|wk?|week|woche|semaine|semana)({_GAP}\d+){{0,2}}"
)
_LABELLED = re.compile(r"(\d{4}[-\w]*): ([^:]*\d{4}[^:]*)")  # SDMX's code and its label
MAY_BE_A_WEEK = "may be a week. Write an ISO week like 2024-W03, and a quarter like 2024Q3"
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_RUN_TOGETHER = re.compile(r"(\d\d)()(\d\d)((?:19|20)\d\d)")
_DAY_NUMBER = re.compile(r"([1-7]\d{4})([.,]\d+)?")
_SECOND_NUMBER = re.compile(r"(\d{9,10})(000){0,3}")
_EPOCHS: dict[Epoch, date] = {
    "excel": date(1899, 12, 30),
    "sas": date(1960, 1, 1),
    "unix": date(1970, 1, 1),
}
_SURELY_EXCEL = 29_221  # 1980 in Excel, and 2040 or later by the other counts
# Months only with their accent, their dot or a day: Şub, zář and bal.
_ALSO_WORDS = re.compile(r"(?i)(?<![^\W\d_])(sub|zar|bal(?!\.))(?![^\W\d_])")
_LONGEST = 100  # characters
_NO_PERIOD = "is not a period. Write it like 2024-12-31 or 2024Q4"
_NO_DATE = "is not a date. Write it like 2024-12-31 or 2024Q4"
_CENTURY_TURNS = 60  # a year of two digits lies between 1960 and 2059
YEARS = range(1900, 2201)


class UnclearPeriodError(ValueError):
    """The text is a period, but which one depends on an option."""


def parse_period(
    text: str,
    order: DateOrder | None = None,
    epoch: Epoch | None = None,
    zone: str | None = None,
    languages: Collection[str] = (),
) -> date:
    """Raises ValueError with a cause that reads on from the quoted text.

    `languages` are those that the text may be in, where that is known.
    """
    if found := _LABELLED.fullmatch(text):
        with suppress(ValueError):
            if (day := parse_period(found[1])) == parse_period(found[2]):
                return day
    if found := _DAY_NUMBER.fullmatch(_plain(text)):
        return _counted_day(int(found[1]), epoch)
    tidy, clock = _tidy(text)
    if (found := _SECOND_NUMBER.fullmatch(tidy)) and _plain(text).replace(".", "").isdecimal():
        if not (epoch in ("sas", "unix") or found[2]):
            raise UnclearPeriodError("may count seconds. Give --epoch sas or --epoch unix")
        start = datetime.combine(_EPOCHS[epoch or "unix"], time(), UTC)
        return _day_of(start + timedelta(seconds=int(found[1])), zone)
    if _ALSO_WORDS.search(text) and len(re.findall(r"\d+", tidy)) < 2:
        raise ValueError(_NO_PERIOD)
    day = _written_day(tidy, order, languages)
    return _day_at(day, clock, zone) if clock else day


def is_period(text: str) -> bool:
    try:
        parse_period(text)
    except ValueError as error:
        return isinstance(error, UnclearPeriodError)
    return True


def is_day_number(text: str) -> bool:
    return bool(_DAY_NUMBER.fullmatch(text))


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def period_argument(text: str, order: DateOrder | None = None) -> date:
    try:
        return parse_period(text, order)
    except ValueError as error:
        raise InputError(f"the period {text!r} {error}") from None


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the first date with a number over twelve shows."""
    for text in texts:
        found = _year_last(_tidy(text)[0])
        if found and max(int(found[1]), int(found[3])) > 12 and not _may_start_with_year(found):
            return "dmy" if int(found[1]) > 12 else "mdy"
    return None


def date_separator(text: str) -> str | None:
    """Of a date in numbers whose order matters, such as 03/04/2024."""
    return found[2] if (found := _year_last(_tidy(text)[0])) else None


def languages_of(texts: Iterable[str]) -> frozenset[str]:
    """The languages that have all the month names in these texts, but for English ones."""
    names = {name for text in texts for name in re.findall(_NAME, _tidy(text)[0])}
    found = [frozenset(months) for months in map(months_named, names) if months]
    foreign = [languages for languages in found if languages != {"en"}]
    return frozenset.intersection(*foreign) if foreign else frozenset()


def _plain(text: str) -> str:
    """Nothing if it cannot be a date. A footnote's ² would pass for a digit."""
    if len(text := " ".join(text.split())) > _LONGEST:
        return ""
    if not text.isascii() and any(unicodedata.category(sign) == "No" for sign in text):
        return ""
    return re.sub("[\u2010-\u2015\u2212]", "-", without_accents(text).lower().lstrip("'"))


def _tidy(text: str) -> tuple[str, re.Match[str] | None]:
    """The date, and the time if there is one."""
    text = _plain(text)
    if clock := _TIME.search(text):
        text = text[: clock.start()]
    text = re.sub(r"^(\d{4})[.,]0$|^(\d{6,})[.,]0+$", r"\1\2", text)
    return _FILLERS.sub("", text), clock


def _year_last(text: str) -> re.Match[str] | None:
    # Where the year comes first, the fifth and sixth digits are a month, so never 19 or 20.
    return _YEAR_LAST.fullmatch(text) or _RUN_TOGETHER.fullmatch(text)


def _written_day(text: str, order: DateOrder | None, languages: Collection[str]) -> date:
    if found := _year_last(text):
        return _day_before_year(found, order)
    if found := _ISO_WEEK.fullmatch(text):
        year, week, weekday = int(found["year"]), int(found["week"]), int(found["weekday"] or 7)
        with suppress(ValueError):
            if year in YEARS:
                return date.fromisocalendar(year, week, weekday)
        raise ValueError(_NO_DATE)
    if _OTHER_WEEK.fullmatch(text):
        raise UnclearPeriodError(MAY_BE_A_WEEK)
    for form in _FORMS:
        if found := form.fullmatch(text):
            if "name" in (part := found.groupdict()):
                return _named_day(found, languages)
            quarter = part.get("quarter") or str(2 * int(part.get("half") or 2))
            month = int(part.get("month") or 3 * (_ROMAN.get(quarter) or int(quarter)))
            return _date(part["year"], month, int(part["day"]) if part.get("day") else None)
    raise ValueError(_NO_PERIOD)


def _day_before_year(found: re.Match[str], order: DateOrder | None) -> date:
    first, second, year = int(found[1]), int(found[3]), found[4]
    if order == "ymd" and len(year) == 2:
        return _date(found[1].zfill(2), second, int(year))
    if order not in ("dmy", "mdy"):
        if _may_start_with_year(found):
            raise UnclearPeriodError(
                "may have its year first or last. Write the year in full, or give --date-order "
                "with dmy, mdy or ymd"
            )
        order = date_order([found[0]]) or ("dmy" if found[2] == "." else None)
    if order is None and first != second:
        raise UnclearPeriodError("is ambiguous. Give --date-order dmy or --date-order mdy")
    day, month = (second, first) if order == "mdy" else (first, second)
    return _date(year, month, day)


def _may_start_with_year(found: re.Match[str]) -> bool:
    """As 24-01-15 may. Reports are not from the future, so 31-12-24 does not."""
    if len(found[1]) < 2 or len(found[4]) > 2 or int(found[1]) < 13:
        return False
    try:
        as_first = _date(found[1], int(found[3]), int(found[4]))
    except ValueError:
        return False
    this_year = date.today().year
    # With dots, the year is last wherever that is believable.
    return as_first.year <= this_year and (found[2] != "." or 2000 + int(found[4]) > this_year)


def _named_day(found: re.Match[str], languages: Collection[str]) -> date:
    if not (months := months_named(found["name"])):
        raise ValueError(_NO_PERIOD)
    year, day = found["year"], int(found["day"]) if found["day"] else None
    days = {}
    for language in months.keys() & set(languages) or months:
        with suppress(ValueError):
            days[language] = _date(year, months[language], day)
    if not (readings := sorted(set(days.values()))):
        raise ValueError(_NO_DATE)
    if len(readings) > 1:
        # A reference date is a month's end, unless a dot after the day speaks against Polish.
        dotted = bool(day) and found.string[found.end("day") :].startswith(".")
        ends = {d for own, d in days.items() if is_month_end(d) and not (dotted and own == "pl")}
        if len(ends) != 1:
            raise UnclearPeriodError(
                f"is {readings[0]} in Croatian, and {readings[1]} in Polish or Czech. "
                "Write the month as a number"
            )
        return ends.pop()
    if day is None and len(year) == 2 and int(year) == readings[0].day:
        raise UnclearPeriodError("may be a day with no year. Write the year in full")
    return readings[0]


def _counted_day(number: int, epoch: Epoch | None) -> date:
    days = {name: start + timedelta(days=number) for name, start in _EPOCHS.items()}
    if epoch is None and number < _SURELY_EXCEL:
        raise UnclearPeriodError(
            f"may count days: it is {days['sas']} with --epoch sas (SAS and Stata), "
            f"{days['unix']} with --epoch unix (R), and {days['excel']} with --epoch excel. "
            "Give one, or write the period like 2024Q4"
        )
    return days[epoch or "excel"]


def _day_at(day: date, clock: re.Match[str], zone: str | None) -> date:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    if hour > 23 or minute > 59 or not (hour or minute):
        return day
    zoned = clock["hours"] or clock["zone"] in ("z", "utc", "gmt")
    # A time with no zone is local, unless it is just what a midnight looks like in UTC.
    if not zoned and (clock["zone"] or minute or hour < 21 or is_month_end(day)):
        return day
    sign = -1 if (clock["hours"] or "").startswith("-") else 1
    minutes = 60 * int(clock["hours"] or 0) + sign * int(clock["minutes"] or 0)
    return _day_of(
        datetime.combine(day, time(hour, minute), timezone(timedelta(minutes=minutes))), zone
    )


def _day_of(moment: datetime, zone: str | None) -> date:
    if zone:
        return moment.astimezone(ZoneInfo(zone)).date()
    day, next_day = moment.date(), moment.date() + timedelta(days=1)
    midnight = moment.minute % 30 == 0 and moment.hour >= (10 if is_month_end(next_day) else 21)
    day_end = moment.minute % 30 == 29 and moment.hour < 12 and day.day == 1
    if (midnight or day_end) and not is_month_end(day):
        other = next_day if midnight else day - timedelta(days=1)
        raise UnclearPeriodError(
            f"is {day} as written, but {other} in another time zone. Give the zone of the "
            "reports, as in --time-zone Europe/Vienna"
        )
    return day


def _date(digits: str, month: int, day: int | None) -> date:
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if year < _CENTURY_TURNS else 1900
    last = calendar.monthrange(year, month)[1] if year in YEARS and 1 <= month <= 12 else 0
    if not 1 <= (last if day is None else day) <= last:
        raise ValueError(_NO_DATE)
    return date(year, month, day or last)
