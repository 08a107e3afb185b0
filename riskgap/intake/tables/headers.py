"""Which of the user's columns is which of ours."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Literal, NamedTuple

from riskgap.errors import InputError
from riskgap.intake.tables.dated_headers import DatedHeader, dated
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.units import without_unit
from riskgap.intake.words import listed, whole_code

# Only names with one meaning. "Source" and "from" are left out: they do not say who lends.
SYNONYMS = {
    "period": "date, quarter, reference date, reference period, reporting date, reporting period, "
    "report date, as of, as of date",
    "bank": "bank id, bank code, id, identifier, institution, institution id, lei",
    "equity": "capital, total equity, own funds, equity capital",
    "total_assets": "assets",
    "credit_risk": "",
    "name": "bank name, institution name",
    "total_liabilities": "",
    "group": "group head, parent",
    "interbank_assets": "interbank lending",
    "interbank_liabilities": "interbank borrowing",
    "lender": "creditor, lender id, creditor id, lending bank, creditor bank, lender lei",
    "borrower": "debtor, borrower id, debtor id, borrowing bank, debtor bank, borrower lei",
    "amount": "exposure, value, exposure amount, exposure value, loan amount, outstanding",
    "layer": "instrument, maturity bucket",
    "estimated": "",
    "loss": "losses, loss amount, amount",
    "sector": "counterparty sector, sector of the counterparty",
    "member_of": "group code, client group",
    "member_amount": "",
    "start": "start date, settlement date, value date, begin, begin date, settlement, settle date",
    "end": "end date, maturity date, maturity, due date, repayment date, expiry date",
    "id": "deal id, deal number, deal no, trade id, contract id, loan id, transaction id, uti, pti",
}
OF_DEALS = ("start", "end", "id")
_FIELDS = {
    "banks": tuple(SYNONYMS)[:10],
    "exposures": ("period", "lender", "borrower", "amount", "layer", "estimated"),
    "losses": ("period", "bank", "loss"),  # of a stress test
    "counterparties": ("borrower", "sector"),
    "members": ("period", "lender", "borrower", "member_of"),  # beside the columns of loans
}
KEYS = {
    "banks": ("bank",),
    "exposures": ("lender", "borrower"),
    "losses": ("bank",),
    "counterparties": ("borrower",),
    "members": ("lender", "borrower"),
}
# Their headers may name periods. In one of losses, a year is a scenario's horizon.
REPORTS = ("banks", "exposures")
_FIGURES = {
    "banks": (("equity",), ("total_assets", "credit_risk")),
    "exposures": (("amount",),),
    "losses": (("loss",),),
    "counterparties": (("sector",),),
    "members": (("member_of",),),
}
MONEY = (
    "amount",
    "equity",
    "total_assets",
    "total_liabilities",
    "interbank_assets",
    "interbank_liabilities",
    "loss",
)
NUMERIC = (*MONEY, "credit_risk")


class Match(NamedTuple):
    places: tuple[int, ...]  # several are added up, or joined into a period
    by: Literal["name", "synonym", "mapping"]


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file: "banks", "exposures", or another in KEYS."""

    kind: str
    options: ReadOptions

    @property
    def fields(self) -> tuple[str, ...]:
        return _FIELDS[self.kind]

    @property
    def sole_figure(self) -> str | None:
        """The figure that a column is taken to hold if its header is just a period."""
        return _FIGURES[self.kind][0][0] if len(_FIGURES[self.kind]) == 1 else None

    def score(self, header: Sequence[str]) -> float:
        """At least 1 if every required column is there; the tie-break favours a wide row."""
        found = {field for field, matches in self.matches(header).items() if matches}
        required = self._required(header)
        if found.issuperset(KEYS[self.kind]) and self.period_columns(header):
            required = required[: len(KEYS[self.kind])]
        met = sum(not found.isdisjoint(choice) for choice in required) / len(required)
        return met + (1e-3 * len(found) if met else min(sum(map(bool, header)), 50) * 1e-5)

    def long_columns(self, header: Sequence[str]) -> tuple[int, int] | None:
        """The places of the items and of their figures, if this is a long table."""
        for item, value in self.options.long.items():
            if (items := places_of(header, item)) and (values := places_of(header, value)):
                return items[0], values[0]
        return None

    def period_columns(self, header: Sequence[str]) -> dict[int, DatedHeader]:
        """The columns of figures by their places, if this table has a column for each period."""
        found = self.matches(header)
        if self.kind not in REPORTS or found["period"] or self.long_columns(header):
            return {}
        if all(any(len(found[field]) == 1 for field in choice) for choice in _FIGURES[self.kind]):
            return {}
        taken = {n for f in found if f not in NUMERIC for match in found[f] for n in match.places}
        taken.update(place for name in self.options.ignore for place in places_of(header, name))
        columns = {
            n: one for n, name in enumerate(header) if n not in taken and (one := dated(name))
        }
        names = list(dict.fromkeys(one.figure for one in columns.values() if not one.is_bare))
        figures = {
            names[place]
            for field, matches in self.matches(names).items()
            for match in matches
            for place in match.places
            if field in NUMERIC
        }
        if figures:
            return {n: one for n, one in columns.items() if one.figure in figures}
        if self.kind == "banks" and Layout("exposures", self.options).score(header) >= 1:
            return {}  # the loans' own numbers may be headed like a bank's code
        return {n: one for n, one in columns.items() if one.is_bare}

    def locate(self, source: str, header: Sequence[str]) -> dict[str, Match]:
        found = self.matches(header)
        for field, matches in found.items():
            if len(matches) > 1:
                places = [match.places[0] for match in matches]
                refuse_namesakes(source, header, places)
                names = " and ".join(repr(header[place]) for place in places)
                field = "start" if field == "period" and "end" in found else field
                raise InputError(
                    f"{source}: {names} could each be the {field}. "
                    f"Rename one, or choose with --map {field}=COLUMN"
                )
        for choice in self._required(header):
            if not any(found[field] for field in choice):
                raise InputError(f"{source}: {self._lacking(choice, header)}")
        return {field: matches[0] for field, matches in found.items() if matches}

    def matches(self, header: Sequence[str]) -> dict[str, list[Match]]:
        """A table of deals has an `end`, and its `start` stands as its period."""
        found = self._matches(header, self.fields)
        if self.kind != "exposures" or found["period"]:
            return found
        deals = self._matches(header, (*self.fields, *OF_DEALS))
        deals["period"] = deals.pop("start")
        return deals if deals["period"] and deals["end"] else found

    def _matches(self, header: Sequence[str], fields: Sequence[str]) -> dict[str, list[Match]]:
        """The user's mapping comes first, then our own name, then a synonym."""
        hidden = {place for name in self.options.ignore for place in places_of(header, name)}
        # Where no column has the name, it may be ours for one: "group" for "Parent".
        unwanted = [f for f in fields if f in self.options.ignore and not places_of(header, f)]
        hidden.update(self.long_columns(header) or ())
        header = ["" if place in hidden else name for place, name in enumerate(header)]
        named = {field: self._mapped(field, header) for field in fields}
        taken = {place for matches in named.values() for match in matches for place in match.places}
        free = ["" if place in taken else _bare_key(name) for place, name in enumerate(header)]
        # "Amount" is our column even where "Amount USD" stands beside it.
        exact = ["" if place in taken else _bracketless(name) for place, name in enumerate(header)]
        return {
            field: named[field]
            or _find(exact, [field], "name")
            or _find(exact, SYNONYMS[field].split(","), "synonym")
            or _find(free if field in MONEY else [], [field], "name")
            or _find(free if field in MONEY else [], SYNONYMS[field].split(","), "synonym")
            for field in fields
        } | {field: [] for field in unwanted}

    def _required(self, header: Sequence[str]) -> list[tuple[str, ...]]:
        """One of each tuple. The figures of a long table are not in its header."""
        figures = () if self.long_columns(header) else _FIGURES[self.kind]
        return [*((field,) for field in KEYS[self.kind]), *figures]

    def _mapped(self, field: str, header: Sequence[str]) -> list[Match]:
        found = [
            places for name in self.options.columns.get(field, ()) for places in terms(header, name)
        ]
        return [Match(places, "mapping") for places in dict.fromkeys(found)]

    def _lacking(self, choice: tuple[str, ...], header: Sequence[str]) -> str:
        seen = listed([name[:40] for name in header if name], 12) or "none"
        other = ""
        if self.kind == "exposures":
            other = ". For a matrix, give --matrix lender-rows or --matrix borrower-rows"
        elif choice[0] in NUMERIC and not self.options.long:
            other = ". For a table with a row for each item, give --long ITEM=VALUE"
        return (
            f"no column for {' or '.join(choice)} (found {seen}). "
            f"Name it with --map {choice[0]}=COLUMN{other}"
        )


def places_of(header: Sequence[str], name: str) -> list[int]:
    """Where the user's `name` stands. Case and punctuation count only between lookalikes."""
    exact = [place for place, found in enumerate(header) if found.strip() == name]
    alike = exact or [place for place, found in enumerate(header) if key(found) == key(name) != ""]
    if alike or not name.isdecimal():
        return alike
    # A template's column 010 is 0010 in later taxonomies, and 10 once a spreadsheet has saved it.
    codes = (whole_code(found.strip()) for found in header)
    return [n for n, code in enumerate(codes) if code and code.lstrip("0") == name.lstrip("0")]


def refuse_namesakes(source: str, header: Sequence[str], places: Sequence[int]) -> None:
    """No option can choose between them."""
    for one, other in combinations(places, 2):
        if header[one] == header[other]:
            raise InputError(
                f"{source}: two columns have the same name, {header[one]!r} (columns {one + 1} and "
                f"{other + 1}). Rename or remove one"
            )


def terms(header: Sequence[str], name: str) -> list[tuple[int, ...]]:
    """Each way to read a mapped name: as one column, or else as a sum of columns."""
    if whole := [n for n in places_of(header, name) if ("+" in header[n]) >= ("+" in name)]:
        return [(place,) for place in whole]
    parts = [places_of(header, part.strip()) for part in name.split("+")]
    return [tuple(places[0] for places in parts)] if all(len(p) == 1 for p in parts) else []


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=4096)
def _bracketless(name: str) -> str:
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", unicodedata.normalize("NFKC", name)))


@lru_cache(maxsize=4096)
def _bare_key(name: str) -> str:
    return key(without_unit(name)) if name[:1].isalpha() and len(name) < 100 else ""


def _find(keys: list[str], names: Iterable[str], by: Literal["name", "synonym"]) -> list[Match]:
    wanted = {key(name) for name in names} - {""}
    return [Match((place,), by) for place, found in enumerate(keys) if found in wanted]
