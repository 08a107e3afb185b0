"""What the tables of one load show of how numbers and dates are written."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.amounts import shown_mark
from riskgap.intake.tables.headers import NUMERIC, Layout
from riskgap.intake.tables.periods import date_order, date_separator
from riskgap.intake.tables.read_options import DateOrder, Decimal


@dataclass
class LoadContext:
    """It is asked only where a table does not speak for itself, and looks only then."""

    tables: list[tuple[Grid, Layout]] = field(default_factory=list)
    _marks: dict[Decimal, list[Grid]] | None = None
    _orders: dict[str, set[DateOrder]] = field(default_factory=dict)

    def decimal_marks(self) -> dict[Decimal, list[Grid]]:
        """The tables that show each mark."""
        if self._marks is None:
            self._marks = defaultdict(list)
            for grid, layout in self.tables:
                if mark := shown_mark(list(_figures(grid, layout))):
                    self._marks[mark].append(grid)
        return self._marks

    def date_order(self, texts: list[str]) -> DateOrder | None:
        """That of these dates, or else that of all the load's dates that look like them."""
        if own := date_order(texts):
            return own
        if (
            separator := next((s for s in map(date_separator, texts) if s is not None), None)
        ) is None:
            return None
        if separator not in self._orders:
            shown = (
                date_order(text for text in dates if date_separator(text) == separator)
                for grid, layout in self.tables
                for dates in _dates(grid, layout)
            )
            self._orders[separator] = {order for order in shown if order}
        orders = self._orders[separator]
        return min(orders) if len(orders) == 1 else None


def _figures(grid: Grid, layout: Layout) -> Iterator[Column]:
    found = layout.matches(grid.header)
    places = {n for name in found if name in NUMERIC for one in found[name] for n in one.places}
    places.update(layout.period_columns(grid.header), (layout.long_columns(grid.header) or ())[1:])
    return (grid.columns[place] for place in sorted(places))


def _dates(grid: Grid, layout: Layout) -> Iterator[list[str]]:
    found = layout.matches(grid.header)
    for match in (*found["period"], *found.get("end", ())):
        yield grid.columns[match.places[0]].distinct
    yield [one.period for one in layout.period_columns(grid.header).values()]
