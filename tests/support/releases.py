"""The stores and bundles that earlier releases wrote, from simulated markets."""

import json
import subprocess
from dataclasses import dataclass

from riskgap.assessment.summary import summary
from riskgap.storage import records
from tests.support.store import Store
from tests.support.tools import POSTGRES, ROOT


@dataclass(frozen=True)
class Release:
    version: str

    @property
    def folder(self):
        return ROOT / f"tests/fixtures/release_{self.version.replace('.', '_')}"

    @property
    def shown(self):
        """Each assessment's summary and each view's rows, as that release gave them."""
        return json.loads((self.folder / "shown.json").read_text())

    def restore(self, url):
        psql = [POSTGRES / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", self.folder / "store.sql"]
        subprocess.run([*psql, url], check=True, capture_output=True)

    def has_its_summaries_in(self, store):
        """With every key that they had, and the same value in each."""
        earlier = self.shown["summaries"]
        with store.engine.connect() as connection:
            ids = range(1, 1 + len(earlier))
            now = [summary(records.load_assessment(connection, at)) for at in ids]
        return all(map(is_within, earlier, now))


def is_within(earlier, now):
    if isinstance(earlier, dict):
        return all(key in now and is_within(earlier[key], now[key]) for key in earlier)
    return earlier == now


def rows(store, table):
    query = f"SELECT to_json(t) FROM riskgap.{table} t"
    return [row for (row,) in Store(store.url + "&options=-cTimeZone%3DUTC", None).sql(query)]


def are_kept(earlier, now):
    """Each row is still there, with the same value in each of its columns."""
    return all(any(row.items() <= other.items() for other in now) for row in earlier)
