"""The most that one file may hold. Past a limit it is refused before it is read any further."""

from dataclasses import dataclass
from typing import NamedTuple

from riskgap.errors import InputError

MOST_FILE_BYTES = 2_000_000_000
MOST_UNPACKED_WORKBOOK_BYTES = 500_000_000
# Tables shrink about tenfold. Beyond the allowance, a file may have shrunk this much.
MOST_PACKING, PACKING_ALLOWANCE = 200, 20_000_000
MOST_CELLS_PER_BYTE, CELL_ALLOWANCE = 50, 4_000_000
MOST_FILES = 10_000  # in a folder or archive
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000
MOST_WORKBOOK_CELLS = 20_000_000
MOST_COLUMNS = 16_384
MOST_LINE_BYTES = 1_000_000
MOST_DAYS = 15_000  # the periods of one market's deals: over fifty years of weekdays
MOST_BANKS = 50_000  # in one period
MOST_IDENTIFIER_LENGTH = 200
LARGEST = 1e100  # sums and products of amounts must stay finite
MOST_NAME_LENGTH = 1_000  # a longer name is cut
_SPLIT = "Split it into smaller, unpacked files"


class Room(NamedTuple):
    """What a file may unpack to, given its size on disk. The limits above hold as well."""

    bytes: int
    cells: int

    def share(self, part: float) -> "Room":
        return Room(int(part * self.bytes), int(part * self.cells))


def room_for(size: int) -> Room:
    return Room(
        PACKING_ALLOWANCE + MOST_PACKING * size, CELL_ALLOWANCE + MOST_CELLS_PER_BYTE * size
    )


AMPLE_ROOM = room_for(MOST_FILE_BYTES)  # for a table that was never packed


def enforce(
    source: str,
    count: int,
    most: int,
    what: str,
    way_out: str = _SPLIT,
) -> None:
    if count > most:
        raise InputError(f"{source}: {count:,} {what} is over the limit of {most:,}. {way_out}")


@dataclass
class Meter:
    """A limit on something that is counted while it is read."""

    source: str
    most: int
    what: str
    way_out: str = _SPLIT
    count: int = 0

    def add(self, more: int) -> None:
        self.count += more
        if self.count > self.most:
            enforce(self.source, self.count, self.most, f"or more {self.what}", self.way_out)
