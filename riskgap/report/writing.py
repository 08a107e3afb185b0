"""Files that appear whole or not at all."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from riskgap.errors import InputError

BUNDLE_FILES = (
    *("summary.json", "report.html", "banks.csv", "benchmark.csv", "milp.csv", "maximum.csv"),
    *("input/banks.csv", "input/exposures.csv"),
)


def check_folder(folder: Path, reading: Iterable[Path | None] = ()) -> None:
    """Fail before long work, not after it. `reading` are inputs, which must not be replaced."""
    ours = {(folder / name).resolve() for name in BUNDLE_FILES}
    for path in reading:
        if path and path.resolve() in ours:
            raise InputError(
                f"writing to {folder} would replace the input {path}. Choose another folder"
            )
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write there")


def write_files(texts: Mapping[Path, str]) -> None:
    """No file replaces an old one until all are written."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.new") for path in texts}
    try:
        for path, draft in drafts.items():
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a regular file")
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(texts[path], encoding="utf-8", newline="")
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
