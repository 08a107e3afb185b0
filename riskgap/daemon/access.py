"""Who may reach the daemon's routes."""

import base64
import binascii
import hmac
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from filelock import FileLock

from riskgap.common import redaction
from riskgap.common.writing import write_files
from riskgap.config import Settings
from riskgap.errors import InputError

SHORTEST_TOKEN = 8


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    token: str | None  # None opens every route
    own_token_file: Path | None = None  # set if riskgap made the token

    @classmethod
    def of(cls, settings: Settings) -> "Access":
        host, colon, port = settings.listen.rpartition(":")
        if not (colon and port.isascii() and port.isdigit() and int(port) < 65536):
            raise InputError(f"listen: {settings.listen!r} is not of the form HOST:PORT")
        address = host.strip("[]") or "0.0.0.0", int(port)
        if settings.token is not None:
            return cls(*address, _checked(settings.token.get_secret_value(), "the token"))
        if settings.token_file:
            return cls(*address, _read(settings.token_file))
        if settings.allow_unauthenticated:
            return cls(*address, None)
        path = _own_token_file(settings.home.expanduser().absolute())
        return cls(*address, _read(path), path)

    @property
    def cookie(self) -> tuple[str, str]:
        """Its name and value. A host's ports share their cookies, so each token has its own."""
        name, value = (
            hmac.digest((self.token or "").encode(), purpose, "sha256").hex()
            for purpose in (b"name", b"value")
        )
        return f"riskgap-{name[:8]}", value

    def is_token(self, given: bytes) -> bool:
        return self.token is not None and hmac.compare_digest(given, self.token.encode())

    def admits(self, authorization: str, cookies: Mapping[str, str]) -> bool:
        """By the cookie, a bearer token, or the token as any user's password."""
        name, value = self.cookie
        if self.token is None or hmac.compare_digest(
            cookies.get(name, "").encode(), value.encode()
        ):
            return True
        scheme, _, credentials = authorization.partition(" ")
        given = credentials.strip().encode("latin-1")
        if scheme.lower() == "basic":
            try:
                return self.is_token(base64.b64decode(given).partition(b":")[2])
            except binascii.Error:
                return False
        return scheme.lower() == "bearer" and self.is_token(given)

    def link(self, page: str) -> str:
        """The page's address, with the token if riskgap made it. It belongs in no log."""
        if not self.own_token_file:
            return page
        return f"{page}{'&' if '?' in page else '?'}{urlencode({'token': self.token})}"


def is_foreign(headers: Mapping[str, str]) -> bool:
    """Whether another site's page makes this request, and no person is following a link.

    Browsers count another port of the same host as the same site, but it may be another user's.
    """
    if headers.get("sec-fetch-site", "none") in ("none", "same-origin"):
        return False
    return not (
        headers.get("sec-fetch-mode") == "navigate"
        and headers.get("sec-fetch-dest", "document") == "document"
        and "sec-purpose" not in headers  # a prefetch
    )


def _own_token_file(home: Path) -> Path:
    path = home / "token"
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(home / "token.lock"):  # two daemons may start at once
            if not path.exists():
                write_files({path: secrets.token_hex(24)})
    except OSError as error:
        raise InputError(
            f"no token can be kept in {home}: {error.strerror}. Set `home` or RISKGAP_TOKEN"
        ) from None
    return path


def _read(path: Path) -> str:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"token_file {path}: {error.strerror}") from None
    return _checked(text, f"the token in {path}")


def _checked(token: str, what: str) -> str:
    if len(token := token.strip()) < SHORTEST_TOKEN:
        raise InputError(f"{what} must have at least {SHORTEST_TOKEN} characters")
    redaction.remember(token)
    return token
