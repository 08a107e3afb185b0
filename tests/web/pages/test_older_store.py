import subprocess

from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.schema import upgrade
from tests.support.browser import visit
from tests.support.store import Store
from tests.support.tools import POSTGRES, ROOT


def test_every_page_opens_on_a_store_of_the_first_release(new_database):
    url, dump = new_database(), ROOT / "tests/fixtures/release_0_1_0/store.sql"
    psql = [POSTGRES / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", dump, url]
    subprocess.run(psql, check=True, capture_output=True)
    store = Store(url, engine_for(url))
    upgrade(store.engine)
    status = store.status()
    bank = status.banks[0].bank
    assert f"{status.gap_ratio:.1%} avoidable" in visit(store, "overview").text
    assert "The first method made this one" in visit(store).text
    for page in ("bank", "network"):
        assert f"{status.banks[0].debtrank:.3f}" in visit(store, page, bank=bank).text
    assert "Further failures" in visit(store, "stress", fail=bank).text
    assert "DebtRank would go" in visit(store, "what-if", bank=bank, equity="+1%").text
    clearing = visit(store, "stress", model="clearing")
    assert (clearing.status, "needs total assets" in clearing.text) == (400, True)
    store.engine.dispose()
