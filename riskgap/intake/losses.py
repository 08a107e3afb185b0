"""A stress test's losses by bank, read with the options and the checks of the reports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.account import Account
from riskgap.intake.findings import Finding, Severity
from riskgap.intake.formats.grid import Grid, Wanted
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.rules.codes import did_you_mean, respelt
from riskgap.intake.rules.doubts import weighed
from riskgap.intake.tables.checks.options import check_options
from riskgap.intake.tables.checks.same_unit import compare_units, stated_units
from riskgap.intake.tables.headers import Layout, places_of, terms
from riskgap.intake.tables.lists import Listed, list_table
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import Reading, Statement
from riskgap.intake.tables.sources import grids_from
from riskgap.intake.tables.tidying.period_parts import part_named
from riskgap.intake.tables.tidying.selection import keep_chosen
from riskgap.intake.tables.units import Unit, is_ratio
from riskgap.intake.words import code_key, counted, flag, listed, words_of

KIND = "losses"
_DATED = re.compile(r"\b(period|periode|periodo|horizon|horizont|date|datum|year|time)\b")
# Unlike reports, whose banks may each have a version of their own, all losses are of one such kind.
_KIND_HEADER = re.compile(
    r"s[cz]enari|escenario|cenario|\b(case|severity|exercise|measure|metric|indicator|variable)\b"
)
_SCENARIO_NAME = re.compile(r"\b(base|baseline|advers[eo]?|severe|severely|stress|stressed)\b")
_SHARE = re.compile(
    r"percent|\b(bps?|basis points|pp|share of|(loss|losses|impairment) (rate|ratio|shares?))\b"
)


@dataclass(frozen=True)
class Losses:
    amounts: dict[str, float]  # by bank, in the unit of its equity
    account: Account
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class LossesFile:
    """It is opened before the reports are read, since some options may be for it alone."""

    grid: Grid
    options: ReadOptions
    passed_over: dict[str, str]

    @classmethod
    def open(cls, path: Path, options: ReadOptions, sheet: str | None = None) -> "LossesFile":
        wanted = Wanted(
            Layout(KIND, options).score, False, options.encoding, sheet, "--losses-sheet"
        )
        passed_over: dict[str, str] = {}
        grids = list(grids_from(path, KIND, wanted, lambda _: 0, passed_over))
        if len(grids) != 1:
            raise InputError(f"{path}: it holds {len(grids)} tables. Name one file, and one sheet")
        return cls(grids[0], options, passed_over)

    @property
    def horizons(self) -> list[str]:
        """The columns that date the losses. That is a scenario's horizon, and no reporting date."""
        header = self.grid.header
        found = Layout(KIND, self.options).matches(header)
        periods = {place for match in found.pop("period") for place in match.places}
        taken = {place for matches in found.values() for one in matches for place in one.places}
        return [
            name
            for place, name in enumerate(header)
            if place in periods
            or (place not in taken and (part_named(name) or _DATED.search(words_of(name))))
        ]

    def report_options(self) -> ReadOptions:
        """`--where` and `--ignore` on a horizon leave the reports alone, which have `--period`."""
        options, horizons = self.options, self.horizons
        where = {
            name: kept for name, kept in options.where.items() if not places_of(horizons, name)
        }
        ignore = [name for name in options.ignore if not places_of(horizons, name)]
        return replace(options, where=where, ignore=ignore)

    def refuse_unused(self, options: ReadOptions) -> None:
        """For options that no other table is read with."""
        header, fields = self.grid.header, Layout(KIND, options).fields
        for option, names in (("map", options.columns), ("scale", options.scale)):
            for name in sorted(names.keys() - fields):
                raise InputError(f"--{option} {name} has no effect on the losses")
        keys = [
            name for field, names in options.columns.items() if field != "loss" for name in names
        ]
        for name in (*keys, *options.where, *options.ignore, *options.long, *options.long.values()):
            if not terms(header, name):
                raise InputError(f"{self.grid.source} has no column {name!r}, which a flag names")

    def read(self, prepared: PreparedPeriod) -> Losses:
        """Raises InputError, unless the rows are one scenario's amounts for this market's banks."""
        options = replace(
            self.options, period=prepared.period, ignore=[*self.options.ignore, *self.horizons]
        )
        known = frozenset(map(code_key, prepared.market.banks))
        # First, since the other complaints would mislead once no row is left.
        trial = Reading(KIND, self.grid, options, known)
        choices = keep_chosen(trial)
        where = ReadOptions(where={name: options.where[name] for name in choices})
        list(check_options([(trial, Listed(pa.table({}), self.grid.header, choices))], where))
        reading = Reading(KIND, self.grid, options, known)
        rows = list_table(reading)
        # The other options may be meant for the reports.
        mapped = {field: names for field, names in options.columns.items() if field == "loss"}
        findings = [*check_options([(reading, rows)], ReadOptions(mapped))]
        if not len(rows.table):
            raise InputError(f"{self.grid.source}: no rows")
        _refuse_shares(reading)
        self._refuse_mixture(reading)
        amounts = _amounts(reading, rows, prepared)
        findings += [*reading.findings, *_check_unit(reading, prepared, amounts)]
        return Losses(amounts, self._account(reading), weighed(findings, prepared.policy))

    def _refuse_mixture(self, reading: Reading) -> None:
        """Even where no bank is listed twice."""
        grid, settled = reading.grid, (*self.options.where, *self.options.ignore)
        horizons = self.horizons
        for column in reading.unread:
            values = [cell for cell in column.distinct if cell]
            if len(values) < 2 or any(places_of([column.header], name) for name in settled):
                continue
            named = _KIND_HEADER.search(words_of(column.header)) or column.header in horizons
            if named or all(_SCENARIO_NAME.search(words_of(value)) for value in values):
                first, other = (int(column.where(value.__eq__).argmax()) for value in values[:2])
                raise InputError(
                    f"{grid.source}, rows {grid.rows[first]} and {grid.rows[other]}: column "
                    f"{column.header!r} has {listed(values)}, and a test takes the losses of one "
                    f"scenario and period. Keep one with "
                    f"{flag('where', column.header, values[0])}; "
                    f"if they belong together, say so with {flag('ignore', column.header)}"
                )

    def _account(self, reading: Reading) -> Account:
        account = reading.account
        account.rows = len(reading.grid.rows)
        account.notes = [note for note in account.notes if not note.startswith("no period column")]
        account.notes += [
            f"--where {name} chooses among the losses only; --period chooses the reports"
            for name in self.options.where
            if places_of(self.horizons, name)
        ]
        unread = [f"{name} ({why})" for name, why in self.passed_over.items()]
        return Account(files=[account], passed_over=unread, periods=[])


def _refuse_shares(reading: Reading) -> None:
    """No one factor turns them into amounts, so `--scale` is no excuse."""
    units = [c for c in reading.unread if words_of(c.header) in ("unit", "units")]
    headers = [column.header for column in reading.columns("loss")]
    for text in (*headers, *(cell for column in units for cell in column.distinct)):
        if is_ratio(text) or _SHARE.search(words_of(text)):
            raise InputError(
                f"{reading.grid.source}: {text!r} is a share, but loss must be an amount. "
                "Name another column with --map loss=COLUMN"
            )


def _amounts(reading: Reading, rows: Listed, prepared: PreparedPeriod) -> dict[str, float]:
    source, table = reading.grid.source, rows.table.to_pylist()
    names = dict(zip(prepared.market.banks, prepared.names, strict=True))
    spelling = respelt((row["bank"] for row in table), names)
    doubt = next(filter(None, (row.get("doubt") for row in table)), None)
    amounts, seen, bad = dict[str, float](), set(), list[str]()
    for index, row in enumerate(table):
        bank, (named,) = spelling.get(row["bank"], row["bank"]), reading.keys
        if bank in seen and bank in names:
            raise (
                InputError(doubt) if doubt else reading.grid.fault(named, index, "is listed twice")
            )
        seen.add(bank)
        if bank not in names:
            guess = "" if bad else did_you_mean([bank], names)
            bad.append(str(reading.grid.fault(named, index, f"is no bank of the market{guess}")))
        elif row.get("fault"):
            bad.append(f"{source}, row {row['row']}, {row['fault']}")
        elif cause := _unusable(row["loss"]):
            bad.append(str(reading.grid.fault(reading.columns("loss")[0], index, cause)))
        else:
            amounts[bank] = row["loss"] + 0.0  # -0.0 becomes 0.0
    if bad and not (amounts and prepared.policy.bad_rows == "exclude"):
        others = f" ({counted(len(bad), 'bad row')} in all)" * (len(bad) > 1)
        way_out = ". To leave such rows out, give --set bad_rows=exclude" * bool(amounts)
        raise InputError(f"{bad[0]}{others}{way_out}".replace("?. ", "? "))
    if bad:
        message = f"left out {counted(len(bad), 'bad row')} of losses, the first being {bad[0]}"
        reading.find("bad_row", "treated", message, len(bad))
    return amounts


def _unusable(loss: float | None) -> str | None:
    if loss is None:
        return "gives no loss; write 0 for none"
    if loss < 0:
        return "is negative; write a loss as a positive amount, or turn all with --scale loss=-1"
    return None


def _check_unit(
    reading: Reading, prepared: PreparedPeriod, amounts: dict[str, float]
) -> Iterator[Finding]:
    """The store's report tables hold no unit, so there the user must say if a stated one fits."""
    day, account, scale = prepared.period, prepared.quality.reading, reading.options.scale
    theirs = (
        next((one.unit for one in account.periods if one.period == day), None) if account else None
    )
    own = stated_units([(reading, [day])], day).get(day, [])
    unit = Unit(theirs.currency, theirs.magnitude) if theirs else Unit()
    reports = [Statement("equity", unit, theirs.where)] if theirs else []
    # The reports' unit is that after their own scaling, and a change of sign converts nothing.
    factor = {"loss": abs(scale["loss"])} if scale.get("loss", -1) != -1 else {}
    yield from compare_units({day: [*reports, *own]}, factor)
    sized = [one for one in (*reports, *own) if one.unit.magnitude and not one.doubt]
    if len({one.field for one in sized}) == 1 and not factor:
        (stated, *_), market = sized, prepared.market
        if stated.field != "loss" and stated.unit.magnitude == 1:
            return
        unknown = "the reports" if stated.field == "loss" else "the losses"
        losses = np.array([amounts.get(bank, 0.0) for bank in market.banks])
        message = (
            f"{stated.where} states a unit, but that of {unknown} is not known. As they stand, "
            f"the losses come to {100 * losses.sum() / market.equity.sum():.3g}% of "
            "all equity. Give --scale loss=1 if the units agree, or else their factor"
        )
        # Plain losses are in the reports' unit, as plain loans are in that of the equity.
        severity: Severity = "warning" if stated.field == "loss" else "note"
        yield Finding(code="units_unclear", severity=severity, message=message)
