"""Files, folders and data frames as grids. A file's kind is told by its content, not its name."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.archives import File, unpacked
from riskgap.intake.formats.decoding import to_utf8
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.folders import LITTER, PassOver, files_under, refuse_broken_link
from riskgap.intake.formats.grid import Grid, Wanted
from riskgap.intake.formats.parquet import read_parquet
from riskgap.intake.formats.typed import read_json
from riskgap.intake.formats.workbook import read_workbook

_OTHER_FORMATS = {
    rb"%PDF-": "a PDF",
    rb"<stata_dta>": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\$FL[23]@": "an SPSS file",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"ARROW1": "a Feather file",
    rb"(?s)\xff{4}...\x00": "an Arrow stream",
    rb"SQLite format": "a SQLite database",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive other than zip, tar, gzip, bzip2 or xz",
    rb"(?s)[\x03\x04\x30-\x32\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{3}\x00": "a dBase file",
}
_MARKUP = re.compile(
    rb"(?i)\s*(<(\?xml|!|(html|head|body|title|meta|style|script|div|p|h\d|table)[\s>])|MIME-Version:)"
)
_SAVE = "Save the table as CSV, xlsx or Parquet"
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"|\s*\[\s*[\[\]]')


def files_at(path: Path, pass_over: PassOver) -> Iterator[File]:
    try:
        refuse_broken_link(path)
        if not path.is_dir():
            yield from _files_in(path, pass_over)
            return
        for found in files_under(path, pass_over):
            yield from (file._replace(named=False) for file in _files_in(found, pass_over))
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None


def grids_of(file: File, wanted: Wanted) -> list[Grid]:
    try:
        return [replace(grid, room=file.room) for grid in _grids(file, wanted)]
    except MemoryError:
        raise InputError(
            f"{file.name}: too large for the memory that is left. Split it into smaller files"
        ) from None


def _grids(file: File, wanted: Wanted) -> list[Grid]:
    source, data, room = file.name, file.data, file.room
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(source, data, wanted, room)
    if data.startswith(b"PAR1"):
        return [read_parquet(source, data, room)]
    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, data):
            raise InputError(f"{source}: this is {what}. {_SAVE}")
    text, encoding = to_utf8(source, data, wanted.encoding)
    if _MARKUP.match(text):
        raise InputError(f"{source}: this is a web page, or other XML or HTML. {_SAVE}")
    if _JSON.match(text):
        grid = read_json(source, text, room)
    else:
        grid = read_delimited(source, text, wanted, room)
    return [replace(grid, encoding=encoding)]


def _files_in(path: Path, pass_over: PassOver) -> Iterator[File]:
    source = str(path)
    limits.enforce(source, path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
    for file in unpacked(source, path.read_bytes(), pass_over):
        if not LITTER.search(file.name.removeprefix(source)):
            yield file
