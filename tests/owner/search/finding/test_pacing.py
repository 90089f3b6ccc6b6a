"""One user's searches take turns, and none waits for ever for another."""

import threading

from p3_common.system import turns
from p3_owner.search.finding import pacing


def test_a_search_holds_no_lock_while_it_waits_for_its_turn(site, client, monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", -1)
    monkeypatch.setattr(pacing, "_THREADS_A_USER", 1)
    client.append("bed", [{"hr": rate, "note": "red alarm"} for rate in range(100, 140)])
    totals = []

    def search():
        for _ in range(5):
            totals.append(client.find("alarm hr>=120", count_by="note").total)

    threads = [threading.Thread(target=search, daemon=True) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
        assert not thread.is_alive()
    assert totals == [20] * 40
