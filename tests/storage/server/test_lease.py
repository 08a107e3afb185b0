import pytest

from riskgap.storage.server.lease import Lease, LeaseLostError


def test_one_daemon_holds_the_lease_and_a_deposed_one_cannot_write(store):
    first, second = Lease(store.engine, 600), Lease(store.engine, 600)
    first.renew()
    second.renew()
    assert (first.held, second.held) == (True, False)
    with first.writing():
        first.renew()  # a long write must not block its own heartbeat

    store.sql("UPDATE riskgap.lease SET expires_at = now()")
    second.renew()
    assert second.held
    with pytest.raises(LeaseLostError), first.writing():
        pass

    second.release()
    first.renew()
    assert (first.held, first.term) == (True, 2)


def test_a_lease_from_before_the_clock_was_set_back_blocks_no_one(store):
    Lease(store.engine, 12).renew()
    store.sql(
        "UPDATE riskgap.lease SET renewed_at = now() + '1 day', expires_at = now() + '2 days'"
    )
    successor = Lease(store.engine, 12)
    successor.renew()
    assert successor.held
