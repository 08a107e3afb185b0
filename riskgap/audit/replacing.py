"""Output goes over riskgap's earlier output, and never over anything else."""

import csv
import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from riskgap.common.writing import write_files
from riskgap.errors import InputError

FOREIGN = "which riskgap did not write, or which has been changed since"
DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error)


@dataclass(frozen=True)
class OutputFolder(ABC):
    """A file's name proves nothing, so each kind of output says how it knows its own content."""

    path: Path
    inputs: Collection[Path] = ()

    @abstractmethod
    def is_as_written(self, name: str) -> bool:
        """Asked only of a regular file. An error that damaged content raises means no."""

    def check(self, names: Iterable[str]) -> None:
        """Raises InputError if writing these would replace an input, or a file of the user's."""
        for name in names:
            check_parent(path := self.path / name)
            if cause := self._reason_to_keep(name):
                raise InputError(
                    f"writing there would replace {path}, {cause}. Choose another folder"
                )

    def replace(self, texts: Mapping[str, str], earlier: Iterable[str] = ()) -> None:
        """All or none. Our `earlier` files that are not among them go, lest they pass for new."""
        self.check(texts)
        outdated = [name for name in earlier if not (name in texts or self._reason_to_keep(name))]
        write_files({self.path / name: text for name, text in texts.items()})
        for name in outdated:
            (self.path / name).unlink(missing_ok=True)

    def _reason_to_keep(self, name: str) -> str | None:
        path = self.path / name
        if not os.path.lexists(path):
            return None
        if path.is_file() and any(_is_same_file(path, one) for one in self.inputs):
            return "which is an input"
        if path.is_symlink():
            return "which is a link"
        if not path.is_file():
            return "which is not a regular file"
        try:
            return None if self.is_as_written(name) else FOREIGN
        except DAMAGE:
            return FOREIGN


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def check_parent(path: Path) -> None:
    nearest = next(one for one in (*path.parents, Path.cwd()) if os.path.lexists(one))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write there")


def _is_same_file(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):  # an archive's member, or a data frame
        return False
