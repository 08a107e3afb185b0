"""Compressed files and archives. Their size is checked before anything large is held."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from riskgap.errors import InputError
from riskgap.intake import limits

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, tarfile.TarError)
_ZIP_DAMAGE = (zipfile.BadZipFile, RuntimeError)  # the second if encrypted, or packed oddly
_UNPACKED = "bytes when unpacked"
PIECE = 1 << 20


def unpacked(source: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file that `data` holds, with its name; or else `data` itself."""
    try:
        packed, data = len(data), _decompressed(source, data)
        for name, content in _members(source, data, packed):
            if _opener(content) or _is_zip_archive(content):
                raise InputError(f"{name}: an archive within an archive. Unpack the outer one")
            yield name, content
    except InputError:
        raise
    except _DAMAGE + _ZIP_DAMAGE as error:
        raise InputError(
            f"{source}: not a readable archive or workbook ({error}). Unpack it, or save it again"
        ) from None


def _most_unpacked(packed: int) -> int:
    return min(limits.MOST_FILE_BYTES, limits.PACKING_ALLOWANCE + limits.MOST_PACKING * packed)


def _opener(data: bytes) -> Callable[[io.BytesIO], Any] | None:
    return next((opener for mark, opener in _STREAMS.items() if re.match(mark, data)), None)


def _decompressed(source: str, data: bytes) -> bytes:
    if not (opener := _opener(data)):
        return data
    packed = io.BytesIO(data)
    _measure(source, opener(packed), packed.tell)
    return opener(io.BytesIO(data)).read()


def _measure(source: str, stream: Any, packed: Callable[[], int]) -> None:
    """A stream does not state its size, so it is unpacked once without being kept."""
    size = 0
    while piece := stream.read(PIECE):
        size += len(piece)
        limits.enforce(source, size, _most_unpacked(packed()), f"or more {_UNPACKED}")


def _is_zip_archive(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return False
    return _WORKBOOK_PARTS.isdisjoint(zipfile.ZipFile(io.BytesIO(data)).namelist())


def _members(source: str, data: bytes, packed: int) -> Iterator[tuple[str, bytes]]:
    if _is_zip_archive(data):
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = sorted((p for p in archive.infolist() if not p.is_dir()), key=lambda p: p.filename)
        _check_sizes(source, [part.file_size for part in parts], packed)
        for part in parts:
            yield f"{source}/{part.filename}", _zip_member(source, archive, part)
    elif data[257:262] == b"ustar" and b"\0" in data[:257]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            files = sorted((m for m in tar if m.isfile()), key=lambda member: member.name)
            _check_sizes(source, [member.size for member in files], packed)
            for member in files:
                content = tar.extractfile(member)
                yield f"{source}/{member.name}", content.read() if content else b""
    else:
        yield source, data


def _zip_member(source: str, archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    # zipfile keeps to the stated size only while it inflates, and then only piece by piece.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{source}: packed by another method than deflate. Unpack it first")
    with archive.open(part) as stream:
        return b"".join(iter(lambda: stream.read(PIECE), b""))


def _check_sizes(source: str, sizes: list[int], packed: int) -> None:
    limits.enforce(source, len(sizes), limits.MOST_FILES, "files")
    limits.enforce(source, sum(sizes), _most_unpacked(packed), _UNPACKED)
