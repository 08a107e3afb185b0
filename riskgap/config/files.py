"""A market's reading options, as flags, the config file and Python each write them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from riskgap.errors import InputError
from riskgap.intake.tables.headers import NUMERIC, OF_DEALS, SYNONYMS
from riskgap.intake.tables.read_options import ReadOptions

FILE_KEYS = {"map", *(field.name for field in fields(ReadOptions))} - {"columns", "period"}
_PAIRS = {
    "map": "OURS=YOURS",
    "where": "COLUMN=VALUE",
    "borrowing": "COLUMN=VALUE",
    "cancelled": "COLUMN=VALUE",
    "scale": "OURS=FACTOR",
    "long": "ITEM=VALUE",
}
REPEATABLE = {*_PAIRS, "ignore"}
_OPTIONS = TypeAdapter(ReadOptions)


def flattened(values: Mapping[str, Any], where: str = "") -> dict[str, Any]:
    """The options may stand in a table `files`, or among the other settings."""
    flat = dict(values)
    own = flat.pop("files", {})
    if not isinstance(own, Mapping):
        raise InputError(f"setting files{where}: must be a table, such as [markets.austria.files]")
    if unknown := sorted(set(own) - FILE_KEYS):
        raise InputError(f"setting files.{unknown[0]}{where}: is not a reading option")
    return overlaid(flat, own)


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """One more `--map` or `--where` adds to those of the config file, and does not replace them."""
    merged = {**below, **above}
    for option in REPEATABLE & below.keys() & above.keys():
        if option == "ignore":
            merged[option] = [*_listed(below[option]), *_listed(above[option])]
        else:
            merged[option] = _grouped(option, below[option]) | _grouped(option, above[option])
    return merged


def read_options(values: Mapping[str, Any], where: str = "") -> ReadOptions:
    given = {option: value for option, value in values.items() if value is not None}
    pairs = {option: _grouped(option, given.pop(option, ())) for option in _PAIRS}
    given |= {
        "columns": pairs["map"],
        **{option: pairs[option] for option in ("where", "borrowing", "cancelled")},
        "long": {item: columns[-1] for item, columns in pairs["long"].items()},
        "scale": {name: _factor(name, factors[-1]) for name, factors in pairs["scale"].items()},
        "ignore": [str(name) for name in _listed(given.get("ignore", ()))],
    }
    try:
        options = _OPTIONS.validate_python(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"setting {first['loc'][0]}{where}: {first['msg']}") from None
    try:
        ZoneInfo(options.time_zone) if options.time_zone else None
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--time-zone {options.time_zone!r} is not known. Write it like Europe/Vienna or UTC"
        ) from None
    try:
        "a".encode(options.encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {options.encoding!r} is not a known text encoding") from None
    return options


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]


def _grouped(option: str, value: Any) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name, entry in _pairs(option, value):
        if option == "map" and name not in SYNONYMS.keys() - {*OF_DEALS} and _is_ours(entry, name):
            name, entry = entry, name
        if option == "map" and (name not in SYNONYMS or not entry):
            raise InputError(
                f"--map {f'{name}={entry}'!r}: write OURS=YOURS, where OURS is one of "
                f"{', '.join(SYNONYMS)}"
            )
        grouped.setdefault(name, []).append(entry)
    return grouped


def _is_ours(entry: str, name: str) -> bool:
    """Whether a mapping is written the other way round, as in id=bank."""
    return entry in SYNONYMS and not (entry in OF_DEALS and name in OF_DEALS)


def _pairs(option: str, value: Any) -> Iterator[tuple[str, str]]:
    """From a table, or from `A=B` entries, alone or joined by commas."""
    if isinstance(value, Mapping):
        yield from ((str(name), str(one)) for name, many in value.items() for one in _listed(many))
        return
    entries = _listed(value or ())
    if option == "long" and len(entries) == 2 and "=" not in f"{entries[0]}{entries[1]}":
        entries = [f"{entries[0]}={entries[1]}"]
    for pair in (pair for entry in entries for pair in re.split(r",(?=[^,=]+=)", str(entry))):
        name, equals, entry = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"--{option} {pair!r}: write {_PAIRS[option]}")
        yield name, entry


def _factor(name: str, text: str) -> float:
    if name not in NUMERIC:
        raise InputError(f"--scale {name}={text}: OURS is one of {', '.join(NUMERIC)}")
    try:
        above, slash, below = text.partition("/")
        factor = float(above) / float(below) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        factor = math.nan
    if not math.isfinite(factor) or factor == 0:
        raise InputError(f"--scale {name}={text}: the factor is a number other than 0, like 0.001")
    return factor
