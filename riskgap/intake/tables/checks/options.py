"""Whether the columns and values that the reading options name are in the files."""

from collections.abc import Iterator, Sequence

from riskgap.errors import InputError
from riskgap.intake.findings import Finding
from riskgap.intake.tables.headers import OF_DEALS, Layout, places_of, terms
from riskgap.intake.tables.lists import Read
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.words import listed, named_briefly

FILE = "file"  # `--ignore file` lets the loans of one pair in several files add up


def check_options(
    read: Read, options: ReadOptions, elsewhere: Sequence[str] = ()
) -> Iterator[Finding]:
    """A mistyped name must not let a synonym stand in, or leave rows unfiltered, unnoticed.

    A market's options serve both tables, so with one table alone some may rightly go unused.
    `elsewhere` is the header of another table that the command reads with the same options.
    """
    kinds = {reading.kind for reading, _ in read}
    headers = [elsewhere, *(one.headings for _, one in read)]
    sources = named_briefly([reading.grid.source for reading, _ in read])
    fields = {field for kind in kinds for field in Layout(kind, options).fields}
    fields.update(OF_DEALS if "exposures" in kinds else ())
    unused = []
    for field, names in options.columns.items():
        absent = [name for name in names if not any(terms(header, name) for header in headers)]
        shared = field == "period" and len(kinds) == 1
        if absent and shared:
            unused += [f"--map {field}={absent[0]}"] * (absent == list(names))
        elif absent and field in fields:
            raise InputError(f"--map {field}={absent[0]}: no such column in {sources}")
    for flag, columns in (
        ("where", options.where),
        ("ignore", options.ignore),
        ("long", options.long),
    ):
        for name in columns:
            ours = flag == "ignore" and name in (*fields, FILE)
            if not (ours or any(places_of(header, name) for header in headers)):
                if len(kinds) > 1 and flag != "ignore":
                    raise InputError(f"--{flag} {name}: no such column in {sources}")
                unused.append(f"--{flag} {name}")
    for kind in sorted(kinds):
        _check_choices([(reading, one) for reading, one in read if reading.kind == kind], options)
    if unused:
        message = f"{', '.join(unused)}: no such column in {sources}, so this has no effect"
        yield Finding(code="unused_option", severity="note", message=message)


def _check_choices(read: Read, options: ReadOptions) -> None:
    for name, values in options.where.items():
        seen = {cell: kept for _, one in read for cell, kept in one.choices.get(name, {}).items()}
        if seen and not any(seen.values()):
            sources = named_briefly([reading.grid.source for reading, _ in read])
            raise InputError(
                f"--where {name}={values[0]}: no row of {sources} has that. "
                f"Choose from {listed(sorted(seen), 12)}"
            )
