"""Which daemon may write. A lease, unlike a session lock, also runs out on a frozen holder."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from uuid import uuid4

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap.storage.tables import lease

NAME = "leader"
# One that was renewed in the future has met a clock that was set back, and might hold for hours.
_LIVE = (lease.c.expires_at >= sa.func.clock_timestamp()) & sa.func.coalesce(
    lease.c.renewed_at <= sa.func.clock_timestamp(), True
)


class LeaseLostError(Exception):
    """Another daemon has taken over."""


def is_held(connection: sa.Connection) -> bool:
    """Whether any daemon is at work."""
    return connection.execute(sa.select(sa.exists().where(_LIVE))).scalar_one()


class Lease:
    def __init__(self, engine: sa.Engine, seconds: float, holder: str | None = None) -> None:
        """With another's `holder`, a child process writes on behalf of its daemon."""
        self.engine, self._seconds, self.holder = engine, seconds, holder or uuid4().hex
        self.held = False
        self.term = 0  # counts the times that this daemon has become the leader

    def renew(self) -> None:
        """Keep the lease, or take it if it has run out. Only the database's clock counts."""
        now = sa.func.clock_timestamp()
        term = {"renewed_at": now, "expires_at": now + timedelta(seconds=self._seconds)}
        ours = {"holder": self.holder, **term}
        keep = lease.update().where(lease.c.holder == self.holder).values(term)
        take = insert(lease).values(name=NAME, **ours)
        take = take.on_conflict_do_update(index_elements=["name"], set_=ours, where=~_LIVE)
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            if connection.execute(keep).rowcount:
                self.held = True
                return
            self.held = False
            # Looking first spares the leader's writes the lock that an attempt takes.
            if not is_held(connection) and connection.scalar(take.returning(lease.c.name)):
                self.term += 1
                self.held = True

    def release(self) -> None:
        self.held = False
        with self.engine.begin() as connection:
            connection.execute(lease.delete().where(lease.c.holder == self.holder))

    @contextmanager
    def writing(self, links: int = 0) -> Iterator[sa.Connection]:
        """A transaction that commits only while this daemon holds the lease.

        `links` is how many it will store, since preparing them keeps it idle for a while.
        """
        with self.engine.begin() as connection:
            # If this process freezes here, the server ends the session and so frees the lock.
            timeout = str(int(1000 * (max(self._seconds, 5) + links / 1e5)))
            limit = sa.func.set_config("idle_in_transaction_session_timeout", timeout, True)
            connection.execute(sa.select(limit))
            ours = sa.select(lease.c.name).where(lease.c.holder == self.holder)
            if not connection.scalar(ours.with_for_update(read=True, key_share=True)):
                self.held = False
                raise LeaseLostError
            yield connection
