"""Totals and subtotals that are known by where they stand in a file.

Those that look like any other row are for rules/totals, which sees rows from every source.
"""

import numpy as np

from riskgap.intake.formats.grid import Column, combined_codes
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, is_telling, rounding_step, sums_by
from riskgap.intake.tables.cells import plain_text
from riskgap.intake.tables.periods import is_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import (
    code_key,
    counted,
    is_placeholder,
    is_total,
    mentions_total,
)
from riskgap.risk.arrays import Floats, Mask

MOST_CHECKED = 20_000  # rows; more are not totals, but a column that is mostly empty


def total_rows(reading: Reading, figures: Floats) -> Mask:
    """`figures` has a column for each field that adds up. The rows are reported, not removed."""
    grid, totals = reading.grid, np.zeros(len(figures), dtype=bool)
    suspects = _suspects(reading, figures)
    if 0 < suspects.sum() <= MOST_CHECKED and figures.shape[1]:
        sums = _Sums(reading, figures, suspects)
        labelled = {n: _is_labelled(reading, n) for n in np.flatnonzero(suspects).tolist()}
        parts = {n: sums.parts_of(n, LABELLED if labelled[n] else UNLABELLED) for n in labelled}
        # The subtotal of a single row is believed among others that add up more.
        least = 1 if sum(count > 1 for count in parts.values()) > 1 else 2
        totals[[n for n in parts if parts[n] >= (1 if labelled[n] else least)]] = True
        if wrong := [n for n in parts if not totals[n] and _must_be_total(reading, n, labelled[n])]:
            totals[wrong] = True
            _warn_of_wrong_sums(reading, [n for n in wrong if not np.isnan(figures[n]).all()])
    if reading.kind == "banks" and figures.shape[1] > 1:
        totals |= _unlabelled_subtotals(reading, figures, totals)
    if totals.any():
        count, first = int(totals.sum()), grid.rows[totals.argmax()]
        more = f", with {count - 1:,} more" * (count > 1)
        message = f"{grid.source}, row {first}: skipped as a row of totals{more}"
        reading.find("totals_row", "note", message, count)
    return totals


def _is_stranger(reading: Reading, cell: str) -> bool:
    return code_key(plain_text(cell)) not in reading.known


def _suspects(reading: Reading, figures: Floats) -> Mask:
    """Rows that lack a period or a party; and of banks, also those with a total's label."""
    suspects = ~np.logical_and.reduce([column.filled for column in reading.keys])
    for column in reading.columns("period"):
        if (undated := column.where(lambda cell: not is_period(cell))).any():
            strange = [c.where(lambda cell: _is_stranger(reading, cell)) for c in reading.keys]
            suspects |= undated & (np.logical_or.reduce(strange) | column.where(mentions_total))
    if reading.kind != "exposures":
        bank = reading.keys[0]
        if (named := bank.where(mentions_total)).any():
            suspects |= named & bank.where(lambda cell: _is_stranger(reading, cell))
    return suspects


def _is_labelled(reading: Reading, index: int) -> bool:
    cells = reading.grid.cells(index)
    return any(mentions_total(cell) and _is_stranger(reading, cell) for cell in cells if cell)


def _must_be_total(reading: Reading, index: int, labelled: bool) -> bool:
    """Whatever its sum. "Total Bank" with a period and its figures may well be a bank."""
    if reading.kind != "banks" or not labelled:
        return labelled
    cells = [c.cell(index) for c in reading.columns("bank", "equity")]
    dated = all(is_period(column.cell(index)) for column in reading.columns("period"))
    return not dated or not cells[0] or (is_total(cells[0]) and is_placeholder(cells[1]))


def _warn_of_wrong_sums(reading: Reading, wrong: list[int]) -> None:
    if wrong:
        grid, more = reading.grid, f" ({counted(len(wrong), 'such row')})" * (len(wrong) > 1)
        message = (
            f"{grid.source}, row {grid.rows[wrong[0]]}: labelled as a total and skipped, but it "
            f"is not the sum of the rows that were read{more}. Are rows missing?"
        )
        reading.find("totals_differ", "warning", message, len(wrong))


class _Sums:
    """What a row could be the total of: a run of rows next to it, or those that share its cells."""

    def __init__(self, reading: Reading, figures: Floats, suspects: Mask) -> None:
        self.figures, self.data = figures, np.nan_to_num(figures) * ~suspects[:, None]
        self.steps = np.array([rounding_step(column) for column in figures.T])
        self.real = ~suspects
        edges = np.unique([0, *np.flatnonzero(suspects), len(figures)])
        zero = np.zeros((1, figures.shape[1]))
        self.edges = edges
        self.running = np.concatenate([zero, self.data.cumsum(axis=0)])[edges]
        self.counts = np.append(0, self.real.cumsum())[edges]
        self.labels = [*reading.columns("period", "layer"), *reading.keys]
        self.in_data = [np.bincount(c.codes, self.real, len(c.distinct)) > 0 for c in self.labels]
        self.groups: dict[tuple[Column, ...], tuple[np.ndarray, Floats, Floats]] = {}

    def parts_of(self, index: int, slack: float) -> int:
        """How many rows it adds up; 0 if it is no total."""
        given = ~np.isnan(self.figures[index])
        if not self.figures[index, given].any():
            return 0
        edge = int(np.searchsorted(self.edges, index))
        near = slice(max(edge - 1, 0), edge + 2)
        for sums, parts in (
            self._runs(edge, near),
            self._alike(index),
            self._runs(edge, slice(None)),
        ):
            fit = agrees(self.figures[index], sums, parts[:, None], self.steps, slack)
            if (found := fit[:, given].all(axis=1)).any():
                return int(parts[found].max())
        return 0

    def _runs(self, edge: int, ends: slice) -> tuple[Floats, Floats]:
        parts = self.counts[ends] - self.counts[edge]
        return (self.running[ends] - self.running[edge]) * np.sign(parts)[:, None], np.abs(parts)

    def _alike(self, index: int) -> tuple[Floats, Floats]:
        pairs = zip(self.labels, self.in_data, strict=True)
        shared = tuple(c for c, used in pairs if c.cell(index) and used[c.codes[index]])
        if shared not in self.groups:
            group = combined_codes(shared, len(self.real))
            sums = np.column_stack([sums_by(group, column) for column in self.data.T])
            self.groups[shared] = group, sums, sums_by(group, self.real)
        group, sums, parts = self.groups[shared]
        return sums[group[[index]]], parts[group[[index]]]


def _unlabelled_subtotals(reading: Reading, figures: Floats, totals: Mask) -> Mask:
    """Sectors' rows, each of which has no loans, and adds up the banks since the one before."""
    found, start, added = np.zeros(len(figures), dtype=bool), 0, 0.0
    places = np.flatnonzero(~totals)
    data, period = (
        np.nan_to_num(figures[places]),
        combined_codes(reading.columns("period"), len(figures)),
    )
    days, steps = period[places].tolist(), None
    for place, value in enumerate(data[:, 0].tolist()):
        if days[place] != days[start]:
            start, added = place, 0.0
        if place - start > 1 and abs(value - added) <= UNLABELLED * abs(value):
            steps = steps or [rounding_step(column) for column in figures.T]
            fits = agrees(
                data[place], data[start:place].sum(axis=0), place - start, steps, UNLABELLED
            )
            telling = any(map(is_telling, data[place]))
            if (
                fits.all()
                and telling
                and _is_stranger(reading, reading.keys[0].cell(places[place]))
            ):
                found[places[place]], start, added = True, place + 1, 0.0
                if start == len(places):
                    break
                continue
        added += value
    # One such row alone may be a coincidence, or a group's head.
    alone = np.bincount(period, found)[period] < 2
    return found & ~alone if "group" not in reading.found else np.zeros_like(found)
