"""Uvicorn in a thread of its own."""

import socket
import ssl
import threading

import uvicorn
from fastapi import FastAPI

from riskgap.config import Settings
from riskgap.daemon.access import Access
from riskgap.errors import InputError, RiskgapError


class HttpServer:
    def __init__(self, app: FastAPI, access: Access, settings: Settings) -> None:
        if bool(settings.tls_certificate) != bool(settings.tls_key):
            raise InputError("tls_certificate and tls_key must be set together")
        config = uvicorn.Config(
            app,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
            ssl_keyfile_password="-",  # or OpenSSL would ask for one on the terminal
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=1,
        )
        try:
            config.load()
        except (OSError, ssl.SSLError) as error:
            files = f"{settings.tls_certificate} and {settings.tls_key}"
            raise InputError(
                f"{files} are not a certificate and its unencrypted key: {error}"
            ) from None
        family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
        try:
            self._socket = socket.create_server((access.host, access.port), family=family)
        except OSError as error:
            raise RiskgapError(f"cannot listen on {settings.listen}: {error.strerror}") from None
        # Accepted sockets inherit this; without it a reply can wait 40 ms for an acknowledgement.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host = f"[{access.host}]" if family == socket.AF_INET6 else access.host
        bound = f"{host}:{self._socket.getsockname()[1]}"
        self.url, self.access = f"http{'s' * config.is_ssl}://{bound}", access
        # As in the alerts' links, which then get the cookie.
        self.page_address = settings.model_copy(update={"listen": bound}).page_address
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), daemon=True
        )

    def link(self, page: str = "/") -> str:
        """It may carry the token."""
        return self.access.link(self.page_address + page)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(1)
