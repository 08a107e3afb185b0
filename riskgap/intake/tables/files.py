"""Report files of any supported kind, read into rows with an account of the reading."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.account import Account, PeriodCount
from riskgap.intake.deals.loans import without_mirrors
from riskgap.intake.formats.decoding import USUAL
from riskgap.intake.formats.grid import HEADER_ROWS, Grid, Wanted
from riskgap.intake.reports import SCHEMAS, Reports, periods_of, rows_of
from riskgap.intake.tables.amounts import is_number
from riskgap.intake.tables.cells import plain_text
from riskgap.intake.tables.checks.dimensions import Doubt
from riskgap.intake.tables.checks.meanings import refuse_deals
from riskgap.intake.tables.checks.options import FILE, check_options
from riskgap.intake.tables.checks.same_unit import common_unit, compare_units, stated_units
from riskgap.intake.tables.counterparties import (
    SECTOR,
    Counterparties,
    read_counterparties,
    unplaced_borrowers,
    without_sector,
)
from riskgap.intake.tables.headers import KEYS, Layout
from riskgap.intake.tables.lists import Listed, Read, list_table, with_doubt
from riskgap.intake.tables.load import LoadContext
from riskgap.intake.tables.matrix.header import matrix_score
from riskgap.intake.tables.matrix.loans import matrix_table
from riskgap.intake.tables.members import for_members, with_members
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import Reading
from riskgap.intake.tables.sources import grids_from
from riskgap.intake.words import code_key, counted, is_withheld, named_briefly


def read_files(
    banks: Any, exposures: Any, options: ReadOptions, elsewhere: Sequence[str] = ()
) -> Reports:
    """Read balance sheets and loans. Each is a path, a data frame, a list of either, or None.

    `elsewhere` is the header of another table that the options may be meant for.
    """
    passed_over: dict[str, str] = {}
    if SECTOR in options.columns and exposures is not None and not options.counterparties:
        raise InputError("--map sector: give the table that has it with --counterparties")
    clients = _counterparties(options, passed_over)
    options = without_sector(options)
    layouts = {kind: Layout(kind, options) for kind in SCHEMAS}

    def grids(kind: str, given: Any, wanted: Wanted) -> list[Grid]:
        if given is None or (isinstance(given, list | tuple) and not given):
            return []
        sheet, other = getattr(options, f"{kind}_sheet"), *(set(layouts) - {kind})
        wanted = replace(
            wanted, encoding=options.encoding, sheet=sheet, sheet_flag=f"--{kind}-sheet"
        )
        return list(grids_from(given, kind, wanted, layouts[other].score, passed_over))

    sheets = grids("banks", banks, Wanted(layouts["banks"].score))
    loans = (
        [] if options.matrix else grids("exposures", exposures, Wanted(layouts["exposures"].score))
    )
    parties = _parties(loans, layouts["exposures"])
    members = _members(options, passed_over) if loans else []
    load = LoadContext([(grid, layouts["banks"]) for grid in sheets])
    load.tables += [(grid, layouts["exposures"]) for grid in loans]

    def lists(kind: str, of: list[Grid], known: frozenset[str]) -> Read:
        non_banks = clients.non_banks - known if kind == "exposures" else frozenset()
        readings = [Reading(kind, grid, options, known or parties, non_banks, load) for grid in of]
        return [(reading, list_table(reading)) for reading in readings]

    read = lists("banks", sheets, parties)
    codes = _joined("banks", read)
    known = frozenset(map(code_key, codes["bank"].unique().to_pylist()))
    if options.matrix:
        order = (
            rows_of(codes, options.period)["bank"].unique().to_pylist() if options.period else []
        )
        for grid in grids("exposures", exposures, Wanted(matrix_score(known), headless=True)):
            reading = Reading("exposures", grid, options, known, load=load)
            read.append((reading, Listed(matrix_table(reading, order))))
    elif members:
        firms, theirs = clients.non_banks - known, for_members(options)
        unread = [Reading("exposures", grid, theirs, known, firms, load) for grid in members]
        read += with_members(lists("exposures", loans, known), unread, known)
    else:
        read += lists("exposures", loans, known)
    refuse_deals([one.maturities for _, one in read if one.maturities])
    reports = _reports(read, options, passed_over, [*elsewhere, *clients.headings])
    _refuse_garbled_codes(reports, read, known)
    if options.counterparties and known:
        unplaced = unplaced_borrowers(reports.exposures, known | clients.placed)
        reports = replace(reports, findings=(*reports.findings, *unplaced))
    if reports.account:
        reports.account.files += clients.accounts
    return reports


def _counterparties(options: ReadOptions, passed_over: dict[str, str]) -> Counterparties:
    if options.counterparties and options.matrix:
        raise InputError("--counterparties needs a list of loans, and cannot serve a --matrix")
    wanted = Wanted(Layout("counterparties", options).score, encoding=options.encoding, sheet="*")
    loans = Layout("exposures", options).score
    grids = list(
        grids_from(options.counterparties or [], "counterparties", wanted, loans, passed_over)
    )
    return read_counterparties(grids, options)


def _parties(grids: Sequence[Grid], layout: Layout) -> frozenset[str]:
    """Who lends or borrows, before the loans are read: such a code is no footer and no total."""
    codes: set[str] = set()
    for grid in grids:
        matches = layout.matches(grid.header)
        ends = [grid.columns[m.places[0]] for end in KEYS["exposures"] for m in matches[end][:1]]
        loans, size = np.logical_and.reduce([end.filled for end in ends]), len(grid.rows)
        for match in matches["amount"][:1] if ends else ():  # the loans may have footers too
            last = range(max(size - HEADER_ROWS, 0), size)
            amounts = [grid.columns[place] for place in match.places]
            loans[last] &= np.array(
                [
                    any(is_number(c.cell(n)) or is_withheld(c.cell(n)) for c in amounts)
                    for n in last
                ],
                bool,
            )
        for column in ends:
            paired = np.bincount(column.codes, loans, len(column.distinct)) > 0
            named = (cell for cell, real in zip(column.distinct, paired, strict=True) if real)
            codes.update(code_key(plain_text(cell)) for cell in named)
    return frozenset(codes - {""})


def _members(options: ReadOptions, passed_over: dict[str, str]) -> list[Grid]:
    layout = Layout("exposures", for_members(options))
    wanted = Wanted(layout.score, encoding=options.encoding, sheet="*")
    return list(grids_from(options.members or [], "members", wanted, lambda _: 0, passed_over))


def _refuse_garbled_codes(reports: Reports, read: Read, known: frozenset[str]) -> None:
    """Text that is not Unicode is read in the usual code page, which may be the wrong one."""
    assumed = [reading.grid.source for reading, _ in read if reading.assumes_encoding]
    for end in KEYS["exposures"] if assumed and known else ():
        for code in reports.exposures[end].unique().to_pylist():
            if not code.isascii() and code_key(code) not in known:
                raise InputError(
                    f"{assumed[0]} is not UTF-8, and if it is read as {USUAL}, {code!r} matches no "
                    "bank. Name its encoding with --encoding, such as cp1250, cp1251 or cp1252"
                )


def _joined(kind: str, read: Read) -> pa.Table:
    own = [(reading.grid.source, one.table) for reading, one in read if reading.kind == kind]
    if len(own) < 2:
        return own[0][1] if own else SCHEMAS[kind].empty_table()
    with_ends = {"end" in table.column_names: source for source, table in own}
    if len(with_ends) > 1:
        raise InputError(f"{with_ends[True]} has deals, but {with_ends[False]} has whole periods")
    has_ids = all("id" in table.column_names and not table["id"].null_count for _, table in own)
    names = pa.array([source for source, _ in own])
    table = pa.concat_tables([table for _, table in own], promote_options="default")
    limits.enforce(named_briefly(names.to_pylist()), len(table), limits.MOST_ROWS, "rows")
    file = np.repeat(np.arange(len(own), dtype=np.int32), [len(table) for _, table in own])
    table = table.append_column("file", pa.DictionaryArray.from_arrays(file, names))
    return (
        _with_overlap(table.combine_chunks(), file, names.to_pylist())
        if kind == "exposures" and FILE not in read[0][0].options.ignore and not has_ids
        else table
    )


def _with_overlap(loans: pa.Table, file: np.ndarray, names: list[str]) -> pa.Table:
    """The file is a column too: a correction beside its original would count twice."""
    link = np.zeros(len(loans), dtype=np.int64)
    for name in ("period", "lender", "borrower", "layer"):
        codes = loans[name].combine_chunks().dictionary_encode(null_encoding="encode")
        keys = [code_key(str(code)) for code in codes.dictionary.to_pylist()]
        same = np.unique(keys, return_inverse=True)[1][codes.indices.to_numpy()]
        link = np.unique(link * len(keys) + same, return_inverse=True)[1]
    first = np.unique(link, return_index=True)[1][link]
    if not (again := file != file[first]).any():
        return loans
    later = int(again.argmax())
    one, other = (f"{names[file[n]]}, row {loans['row'][n]}" for n in (first[later], later))
    message = (
        f"{other}: the same pair is in {one}, and {counted(int(again.sum()), 'such loan')} in "
        "all. If one file corrects the other, or is of another period, give only one. "
        f"If they add up, give --ignore {FILE}"
    )
    return with_doubt(loans, "exposures", Doubt(again, message))


def _reports(
    read: Read, options: ReadOptions, passed_over: dict[str, str], elsewhere: Sequence[str]
) -> Reports:
    findings = [finding for reading, _ in read for finding in reading.findings]
    findings += check_options(read, options, elsewhere)
    sheet_days, has_deals = periods_of(_joined("banks", read)), any(r.has_deals for r, _ in read)
    dated = [(r, periods_of(one.table) + sheet_days * r.has_deals) for r, one in read]
    units = stated_units(dated, None if has_deals else options.period)
    findings += compare_units(units, options.scale)
    sources = {
        kind: named_briefly(names)
        for kind in SCHEMAS
        if (names := [reading.grid.source for reading, _ in read if reading.kind == kind])
    }
    loans = _joined("exposures", read)
    if "by_borrower" in loans.column_names and not has_deals:
        loans = without_mirrors(loans).drop_columns("by_borrower")
    reports = Reports(_joined("banks", read), loans, sources, tuple(findings))
    for reading, _ in read:
        reading.account.rows = len(reading.grid.rows)
    files = [reading.account for reading, _ in read]
    used = {file.file for file in files}
    unread = [f"{name} ({why})" for name, why in passed_over.items() if name not in used]
    account = Account(
        files=files, passed_over=unread, periods=_counts(reports), deals=len(loans) * has_deals
    )
    for count in account.periods:
        count.unit = common_unit(units.get(count.period, ()), options.scale)
    return replace(reports, account=account)


def _counts(reports: Reports) -> list[PeriodCount]:
    sheets = {n["values"]: n["counts"] for n in reports.banks["period"].value_counts().to_pylist()}
    day = reports.exposures["period"].combine_chunks().dictionary_encode()
    amount, places = reports.exposures["amount"].to_numpy(), day.indices.to_numpy()
    volumes = np.bincount(places, np.where((amount > 0) & (amount < limits.LARGEST), amount, 0))
    loans = dict(
        zip(day.dictionary.to_pylist(), zip(np.bincount(places), volumes, strict=True), strict=True)
    )
    return [
        PeriodCount(
            period=period,
            banks=sheets.get(period, 0),
            loans=int(loans.get(period, (0, 0))[0]),
            volume=float(f"{loans.get(period, (0, 0))[1]:.12g}"),
        )
        for period in sorted({*sheets, *loans})
    ]
