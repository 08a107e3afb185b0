"""Which of the user's columns is which of ours."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from riskgap.errors import InputError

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
}
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file."""

    fields: tuple[str, ...]
    required: tuple[tuple[str, ...], ...]  # one of each tuple
    mapped: Mapping[str, Sequence[str]]

    def score(self, header: Sequence[str]) -> float:
        """At least 1 if every required column is there; the tie-break favours a wide row."""
        found = {field for field, places in self._places(header).items() if places}
        met = sum(not found.isdisjoint(choice) for choice in self.required) / len(self.required)
        return met + (1e-3 * len(found) if met else min(sum(map(bool, header)), 50) * 1e-5)

    def locate(self, source: str, header: Sequence[str]) -> dict[str, int]:
        places = self._places(header)
        for field, found in places.items():
            if len(found) > 1:
                names = " and ".join(repr(header[place]) for place in found)
                raise InputError(
                    f"{source}: {names} could each be the {field}. "
                    f"Rename one, or choose with --map {field}=COLUMN"
                )
        for choice in self.required:
            if not any(places[field] for field in choice):
                seen = ", ".join(repr(name[:40]) for name in header[:12] if name) or "none"
                matrix = "lender" in choice or "amount" in choice
                raise InputError(
                    f"{source}: no column for {' or '.join(choice)} (found {seen}). "
                    f"Name it with --map {choice[0]}=COLUMN"
                    + matrix
                    * ". For a matrix, give --matrix lender-rows or --matrix borrower-rows"
                )
        return {field: found[0] for field, found in places.items() if found}

    def _places(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The user's mapping comes first, then our own name, then a synonym."""
        whole = [key(name) for name in header]
        named = {field: _find(whole, self.mapped.get(field, ())) for field in self.fields}
        taken = {place for places in named.values() for place in places}
        free = ["" if n in taken else key(_UNIT.sub("", _plain(h))) for n, h in enumerate(header)]
        return {
            field: named[field] or _find(free, [field]) or _find(free, SYNONYMS[field].split(","))
            for field in self.fields
        }


def unit_of(header: str) -> str:
    """What a header such as `Equity (EUR m)` says in brackets."""
    found = _UNIT.search(_plain(header))
    return found[1].strip().casefold() if found else ""


def key(name: str) -> str:
    return re.sub(r"[\W_]+", "", _plain(name).casefold())


def parse_mapping(entries: Iterable[str]) -> dict[str, list[str]]:
    """Entries are `field=COLUMN`, alone or joined by commas. A field may have one for each file."""
    mapping: dict[str, list[str]] = {}
    for entry in entries:
        for pair in re.split(r",(?=[^,=]+=)", entry):
            field, _, column = (part.strip() for part in pair.partition("="))
            if field not in SYNONYMS and column in SYNONYMS:
                field, column = column, field
            if field not in SYNONYMS or not key(column):
                raise InputError(
                    f"--map {pair!r}: write OURS=YOURS, where OURS is one of {', '.join(SYNONYMS)}"
                )
            mapping.setdefault(field, []).append(column)
    return mapping


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip()


def _find(keys: list[str], names: Iterable[str]) -> list[int]:
    wanted = {key(name) for name in names} - {""}
    return [place for place, found in enumerate(keys) if found in wanted]
