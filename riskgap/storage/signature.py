"""Who does something that goes on record, and why. The store adds the login and the time."""

import getpass
import os
from dataclasses import dataclass
from typing import Self

from riskgap.errors import InputError
from riskgap.storage.names import check_name

LONGEST_REASON = 1_000


@dataclass(frozen=True)
class Signature:
    person: str
    reason: str | None = None

    @classmethod
    def of(cls, person: str | None = None, reason: str | None = None) -> Self:
        """By default the person is the operating system's user."""
        if reason and (len(reason) > LONGEST_REASON or not reason.isprintable()):
            raise InputError(f"a reason must be at most {LONGEST_REASON:,} printable characters")
        check_name(person := _system_user() if person is None else person.strip(), "--by")
        return cls(person, reason)


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no name
        return f"user {os.getuid()}"
