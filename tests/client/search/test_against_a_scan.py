"""Every kind of search, in combination, gives what a scan of the plaintext gives."""

import os
import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.common.text import scan
from tests.site import PAPER
from tests.stack import Stack

FOLDERS = ["ward", "ward/east", "ward2", "lab"]
DAYS = [datetime(2026, 3, 29, 12, tzinfo=UTC) + timedelta(days=n) for n in range(4)]


def stored(site, folder, chooser):
    """Two segments, in which some documents are replaced or removed. Gives the live ones."""
    live = {}
    for numbers in (range(16), range(12, 26)):
        for number in numbers:
            name = f"{FOLDERS[number % 4]}/{number}.txt"
            [field, *_], date = scan.draw_document(chooser), chooser.choice(DAYS)
            live[name] = [field], date
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(scan.written(field), "utf-8")
            os.utime(folder / name, (date.timestamp(),) * 2)
        Stack(site.home).p3("add", "ward", "ward2", "lab", "--encoding", "utf-8", cwd=folder)
    for name in chooser.sample(sorted(live), 3):
        site.client().remove(name)
        del live[name]
    return live


def draw_selection(chooser):
    since, until = sorted(chooser.choices(DAYS, k=2))
    options = {
        "in_": chooser.sample(FOLDERS, 2),
        "since": since,
        "until": until.isoformat(),
        "sort": chooser.choice(["name", "newest", "oldest"]),
        "limit": chooser.choice([1, 3]),
        "prefetch": True,
    }
    odds = {"sort": 0.5, "prefetch": 0.5}
    return {key: value for key, value in options.items() if chooser.random() < odds.get(key, 0.25)}


def selected(live, names, in_=FOLDERS, since=DAYS[0], until=None, sort=None, **_):
    last = datetime.fromisoformat(until) if until else DAYS[-1]
    inside = tuple(folder + "/" for folder in in_)
    names = sorted(n for n in names if n.startswith(inside) and since <= live[n][1] <= last)
    if sort in ("newest", "oldest"):
        names.sort(key=lambda name: live[name][1], reverse=sort == "newest")
    return names


@pytest.mark.parametrize(
    ("settings", "searches"), [({}, 100), (PAPER, 15)], ids=["hardened", "paper"]
)
def test_searches_agree_with_a_scan(make_site, tmp_path, settings, searches):
    chooser = random.Random(searches)
    site = make_site(**settings)
    live = stored(site, tmp_path, chooser)
    everything = site.client()
    ward = site.client(site.add_user("nurse", "reader", "ward"))
    answered = 0
    for _ in range(searches):
        asked = scan.Asked.draw(chooser, [fields for fields, _ in live.values()])
        selection = draw_selection(chooser)
        client, start = chooser.choice([(everything, ""), (everything, ""), (ward, "ward/")])
        matching = [name for name in live if name.startswith(start) and asked.holds(live[name][0])]
        expected = selected(live, matching, **selection)

        results = client.search(**asked.arguments(), language=asked.language, **selection)
        case = asked.arguments(), asked.language, selection, start
        assert bool(results) == bool(expected), case
        hits = list(results)
        names, first = [hit.name for hit in hits], expected[: selection.get("limit")]
        if "sort" in selection:
            assert names == first, case
        else:
            assert len(set(names)) == len(names) == len(first) and set(names) <= set(expected), case
        for hit in hits[:2]:
            assert hit.modified == live[hit.name][1]
            marked = [each[a:b] for each in hit.snippets() for a, b in each.highlights]
            assert marked and all(map(asked.wants, marked)), (case, marked)
        answered += bool(hits)
    assert answered > searches / 4
