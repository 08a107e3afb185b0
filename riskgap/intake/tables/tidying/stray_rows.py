"""Rows of a list that are not data: titles, further headers, rules, comments and footers."""

import re
from itertools import pairwise

import numpy as np

from riskgap.errors import InputError
from riskgap.intake.formats.grid import HEADER_ROWS, Column, combined_codes
from riskgap.intake.tables.amounts import is_number
from riskgap.intake.tables.cells import plain_text
from riskgap.intake.tables.headers import key
from riskgap.intake.tables.periods import is_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import code_key, is_placeholder, is_withheld, mentions_total

MOST_HEADER_ROWS = 4
_RULE = re.compile(r"`{3}\w*|(?=.*[-=_]{3})[-=_+|: ]*")
_RULE_STARTS = "`-=_+|:"
_COLUMN_CODE = re.compile(r"0\d+|[cr]\d{2,}|[(\[]\d+[)\]]", re.IGNORECASE)
_TRAILER = re.compile(r"end|eof|trailer|trl|footer|notes?|sources?|rows|count|records", re.I)


def skip_stray_rows(reading: Reading, figures: list[Column]) -> None:
    """`figures` are the columns that hold numbers in a row of data."""
    places = [reading.grid.columns.index(column) for column in figures]
    _note_titles(reading)
    _skip_rules_and_comments(reading)
    _skip_second_headers(reading, places)
    _skip_repeated_headers(reading)
    _skip_footers(reading, places)
    _skip_repeated_captions(reading)


def _note_titles(reading: Reading) -> None:
    titles, header = reading.grid.titles, reading.grid.header
    filled = [number for number, row in enumerate(titles, start=1) if "".join(row).strip()]
    reading.account.skip(filled, "above the header")
    for row in titles:
        # A row with a cell over each of several figures is a heading; any other is a sentence.
        if len(row) == len(header) and sum(bool(cell.strip()) for cell in row[1:]) > 1:
            _add_subheadings(reading, list(row))
        else:
            reading.captions.append(_sentence(list(row)))


def _add_subheadings(reading: Reading, cells: list[str]) -> None:
    for name, cell in zip(reading.grid.header, cells, strict=True):
        reading.subheadings.setdefault(name, []).append(cell)


def _sentence(cells: list[str]) -> str:
    return ", ".join(cell.strip() for cell in cells if cell.strip())


def _skip_rules_and_comments(reading: Reading) -> None:
    grid = reading.grid
    comments, dashed = [], reading.keys[0].where(_RULE.fullmatch)
    if grid.ragged:
        ragged, first = np.isin(grid.rows, list(grid.ragged)), grid.columns[0]
        comments = np.flatnonzero(ragged & first.where(lambda cell: cell[:1] == "#")).tolist()
        dashed |= ragged & first.where(lambda cell: cell[:1] in _RULE_STARTS)
    reading.captions += [_sentence(grid.cells(index)) for index in comments[:HEADER_ROWS]]
    rules = [n for n in np.flatnonzero(dashed).tolist() if _RULE.fullmatch("".join(grid.cells(n)))]
    reading.skip_at(comments + rules, "a comment or a line")


def _skip_second_headers(reading: Reading, figures: list[int]) -> None:
    grid, count = reading.grid, 0
    while count < min(MOST_HEADER_ROWS, len(grid.rows) - 1):
        cells = grid.cells(count)
        if _has_period(reading, count) or _names_a_bank(reading, count):
            break
        read = [cells[place] for place in figures]
        words = any(not is_placeholder(cell) for cell in read) and not any(map(is_number, read))
        unlike_data = reading.columns("period") or not any(map(is_placeholder, read))
        unnamed = not any(column.cell(count) for column in reading.keys)
        lettered = all(is_withheld(column.cell(count)) for column in reading.keys)
        if all(map(is_withheld, read)) and not (unnamed or lettered or reading.columns("period")):
            break  # a row of data, and not the columns' letters
        signs = all(map(is_placeholder, cells))  # as in a row of units such as "-,-,$"
        if not (
            signs or (words and (unlike_data or unnamed)) or _numbers_the_columns(reading, cells)
        ):
            break
        _add_subheadings(reading, cells)
        count += 1
    reading.skip_at(list(range(count)), "a further header")


def _numbers_the_columns(reading: Reading, cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell]
    numbers = [int(digits) for cell in cells if (digits := re.sub(r"[^0-9]", "", cell)[:9])]
    dated = any(column.cell(0) for column in reading.columns("period"))
    if dated and all(len(cell) < 3 for cell in cells) and len(set(cells)) == len(cells):
        return True  # A, B, C, 1
    if len(numbers) < 2 or any(one >= other for one, other in pairwise(numbers)):
        return False
    # 1, 2, 3 could be a loan, unless the 1 stands where a period should.
    counting = dated and numbers[0] <= 10 and all(len(cell) < 6 for cell in cells)
    return counting or all(map(_COLUMN_CODE.fullmatch, cells))


def _skip_repeated_headers(reading: Reading) -> None:
    grid, repeats = reading.grid, []
    header = [key(name) for name in grid.header]
    names = set(header) - {""}
    suspects = np.logical_and.reduce(
        [c.where(lambda cell: key(cell) in names) for c in reading.keys]
    )
    for index in np.flatnonzero(suspects).tolist():
        cells = [key(cell) for cell in grid.cells(index)]
        if cells == header:
            repeats.append(index)
        elif sum(cell in names for cell in cells) > max(len(reading.keys), 1):
            if any(map(is_number, grid.cells(index))):
                continue
            raise InputError(
                f"{grid.source}, row {grid.rows[index]}: a second table begins here, with another "
                "header. Give it as a file of its own"
            )
    reading.breaks = grid.rows[repeats].tolist()
    reading.skip_at(repeats, "the header again")


def _skip_footers(reading: Reading, figures: list[int]) -> None:
    """Rows of totals may stand among them, and are left for the check of their sums."""
    grid, footers = reading.grid, []
    for index in range(len(grid.rows) - 1, max(len(grid.rows) - HEADER_ROWS, 0), -1):
        cells = grid.cells(index)
        numeric = any(is_number(cells[place]) for place in figures)
        complete = all(column.cell(index) for column in reading.keys)
        if complete and any(is_withheld(cells[place]) for place in figures):
            break
        if numeric and (complete or _has_period(reading, index)):
            break
        if _is_prose(reading, index, numeric):
            footers.append(index)
        elif not numeric:
            break
    reading.captions += [_sentence(grid.cells(index)) for index in reversed(footers)]
    reading.skip_at(footers, "below the table")


def _is_prose(reading: Reading, index: int, numeric: bool) -> bool:
    """A row that was cut short, or that lacks its figures, must not pass for a note."""
    grid = reading.grid
    cells = [cell for cell in grid.cells(index) if cell]
    if cells == [str(index)] and grid.rows[index] in grid.ragged:  # the count of rows
        return not _is_known(reading, grid.columns[0], index)
    if numeric and (len(cells) == 1 or any(map(mentions_total, cells))):
        return False
    if _has_period(reading, index) or not re.search(r"[^\W\d]|[*†]", cells[0]):
        return False
    named = [_is_known(reading, column, index) for column in reading.keys]
    if any(column.cell(index) for column in reading.columns("period")):
        return not all(named) and not re.match(r"\d{4}(?! [^\W\d]{3})", cells[0])
    set_apart = grid.rows[index] > grid.rows[index - 1] + 1
    wordy = re.search(r"\S \S|[:：(*†©]", cells[0]) or _TRAILER.fullmatch(cells[0])
    return not named[0] and bool(set_apart or wordy)


def _skip_repeated_captions(reading: Reading) -> None:
    """Files that were joined end to end, and printed pages, have their titles in between."""
    grid, captions = reading.grid, {re.sub(r"\d+", "0", text) for text in reading.captions}
    if not captions or not len(grid.rows):
        return
    short = ~np.logical_and.reduce([c.filled for c in reading.columns(*reading.found)])
    suspects = np.flatnonzero(
        short & ~reading.columns(*reading.figures or reading.found)[-1].filled
    )
    kinds = combined_codes([column.take(suspects) for column in grid.columns], len(suspects))
    same = [
        re.sub(r"\d+", "0", _sentence(grid.cells(n))) in captions and not _has_period(reading, n)
        for n in suspects[np.unique(kinds, return_index=True)[1]].tolist()
    ]
    reading.skip_at(suspects[np.array(same, bool)[kinds]].tolist(), "a title or footer again")


def _has_period(reading: Reading, index: int) -> bool:
    return any(is_period(column.cell(index)) for column in reading.columns("period"))


def _names_a_bank(reading: Reading, index: int) -> bool:
    """Column numbers may equal banks' codes, but a row of data would have a period too."""
    numbered = all(column.cell(index).isdecimal() for column in reading.keys)
    if numbered and any(len(c.cell(index)) in range(1, 6) for c in reading.columns("period")):
        return False
    return any(_is_known(reading, column, index) for column in reading.keys)


def _is_known(reading: Reading, column: Column, index: int) -> bool:
    return code_key(plain_text(column.cell(index))) in reading.known
