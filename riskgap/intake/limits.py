"""The most that one file may hold. Past a limit it is refused before it is read any further."""

from riskgap.errors import InputError

MOST_FILE_BYTES = 2_000_000_000
MOST_UNPACKED_WORKBOOK_BYTES = 500_000_000
# Tables shrink about tenfold. Beyond the allowance, an archive may have shrunk this much.
MOST_PACKING, PACKING_ALLOWANCE = 200, 200_000_000
MOST_FILES = 10_000  # in a folder or archive
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000
MOST_COLUMNS = 16_384
MOST_BANKS = 50_000  # in one period
MOST_IDENTIFIER_LENGTH = 200
LARGEST = 1e100  # sums and products of amounts must stay finite
MOST_NAME_LENGTH = 1_000  # a longer name is cut


def enforce(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{source}: {count:,} {what} is over the limit of {most:,}. "
            "Split it into smaller, unpacked files"
        )
