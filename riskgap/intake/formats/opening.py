"""Files, folders and data frames as grids. A file's kind is told by its content, not its name."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.archives import unpacked
from riskgap.intake.formats.decoding import to_utf8
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Grid, Wanted
from riskgap.intake.formats.typed import read_json, read_parquet
from riskgap.intake.formats.workbook import read_workbook

_OTHER_FORMATS = {
    rb"%PDF-": "a PDF",
    rb"<stata_dta>": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\$FL[23]@": "an SPSS file",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"ARROW1": "a Feather file",
    rb"SQLite format": "a SQLite database",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive other than zip, tar, gzip, bzip2 or xz",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "XML or HTML",
}
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"|\s*\[\s*[\[\]]')
# What systems and spreadsheets leave in a folder.
_LITTER = re.compile(r"(^|/)(\.[^/.]|~\$|__MACOSX/|_SUCCESS$|Thumbs\.db$|desktop\.ini$)")


class File(NamedTuple):
    name: str
    data: bytes
    named: bool  # by the user, and not just found in a folder or archive


def files_at(path: Path) -> Iterator[File]:
    try:
        if not path.is_dir():
            yield from _files_in(path, named=True)
            return
        found = sorted(
            Path(folder, name)
            for folder, _, names in os.walk(path, onerror=_raise)
            for name in names
            if not _LITTER.search(Path(folder, name).relative_to(path).as_posix())
        )
        limits.enforce(str(path), len(found), limits.MOST_FILES, "files")
        for file in found:
            if file.is_file():
                yield from _files_in(file, named=False)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None


def grids_of(source: str, data: bytes, wanted: Wanted) -> list[Grid]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(source, data, wanted)
    if data.startswith(b"PAR1"):
        return [read_parquet(source, data)]
    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, data):
            raise InputError(f"{source}: this is {what}. Save the table as CSV, xlsx or Parquet")
    text, encoding, findings = to_utf8(source, data, wanted.encoding)
    grid = read_json(source, text) if _JSON.match(text) else read_delimited(source, text, wanted)
    return [replace(grid, encoding=encoding, findings=findings)]


def _files_in(path: Path, named: bool) -> Iterator[File]:
    source = str(path)
    limits.enforce(source, path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
    for name, data in unpacked(source, path.read_bytes()):
        if not _LITTER.search(name.removeprefix(source)):
            yield File(name, data, named and name == source)


def _raise(error: OSError) -> None:
    raise error
