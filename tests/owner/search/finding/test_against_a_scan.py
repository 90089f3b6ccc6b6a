"""Any tree of any leaves finds what a scan of the plaintext finds, whatever has been changed."""

import json
import random
from collections import Counter, defaultdict

import pytest

from tests.owner.search.finding import scan
from tests.owner.search.finding.scan import Document
from tests.owner.search.finding.support import add_dated


class Collection:
    def __init__(self, site, chooser):
        self.site, self.chooser, self.client = site, chooser, site.client()
        self.live, self.count = {}, 0

    def add(self, count):
        """In one segment. Some replace others."""
        chooser, self.count = self.chooser, self.count + count
        files = [name for name in self.live if "#" not in name]
        names = [scan.draw_name(chooser, self.count - n) for n in range(count)]
        date = chooser.choice(scan.DAYS)
        names += chooser.sample(files, min(len(files), 2))
        new = {name: Document(name, scan.draw_text(chooser, 9), date) for name in names}
        add_dated(self.site, new.values())
        self.live |= new

    def add_records(self):
        texts = [scan.draw_text(self.chooser, 6) for _ in range(12)]
        lines = "".join(json.dumps({"k": text}) + "\n" for text in texts)
        self.client.add(scan.RECORDS, lines.encode(), modified=scan.DAYS[1])
        for number, text in enumerate(texts, 1):
            name = f"{scan.RECORDS}#{number}"
            self.live[name] = Document(name, text, scan.DAYS[1])

    def remove(self, count):
        for name in self.chooser.sample(sorted(self.live), count):
            self.client.remove(name)
            del self.live[name]

    def merge(self):
        assert self.site.upkeep("Compact") == []


def group_of(document, in_):
    base = f"{in_}/" if in_ and document.file != in_ else ""
    folder, slash, _ = document.file.removeprefix(base).partition("/")
    return base + folder if slash else ""


def compare(client, visible, chooser):
    """Gives whether the query told some documents from others."""
    query = scan.draw_query(chooser)
    in_ = chooser.choice([None, None, None, "ward", scan.RECORDS])
    since = chooser.choice([None, None, None, scan.DAYS[2]])
    options = {"in_": in_ or (), "since": since, "verify": chooser.random() < 0.2}
    case = query.typed, options
    chosen = [
        d for d in visible if (not in_ or scan.is_within(d, in_)) and d.date >= (since or d.date)
    ]
    expected = sorted(d for d in chosen if query.holds([d], False))

    sort = chooser.choice(["relevance", "newest", "oldest", "name"])
    results = client.find(query.typed, sort=sort, count_by=["folder", "month"], **options)
    hits = list(results)
    names = [hit.name for hit in hits]
    assert (sorted(names), results.total) == ([d.name for d in expected], len(expected)), case
    if results.sort == "relevance":
        assert hits == sorted(hits, key=lambda hit: (-hit.score, hit.name)), case
    else:
        if results.sort != "name":
            expected.sort(key=lambda d: d.date, reverse=results.sort == "newest")
        assert names == [d.name for d in expected], case
    assert dict(results.tallies["folder"]) == Counter(group_of(d, in_) for d in expected), case
    months = Counter(f"{d.date.astimezone():%Y-%m}" for d in expected)
    assert dict(results.tallies["month"]) == months, case

    then = chooser.choice(["page", "read", "group"])
    if then == "page" and len(names) > 3:
        first = client.find(query.typed, sort=sort, limit=3, **options)
        rest = client.find(query.typed, sort=sort, cursor=first.cursor, **options)
        assert [hit.name for hit in (*first, *rest)] == names, case
    elif then == "read" and hits:
        assert {d.name: d.text for d in expected}[names[0]] in hits[0].text(), case
    elif then == "group":
        groups = defaultdict(list)
        for document in chosen:
            groups[group_of(document, in_)].append(document)
        met = sorted(value for value, own in groups.items() if value and query.holds(own, False))
        found = client.find(query.typed, per="folder", **options).groups
        assert [each.value for each in found] == met, case
    return 0 < len(expected) < len(chosen)


@pytest.mark.parametrize(("seed", "each"), [(1, 10), pytest.param(2, 40, marks=pytest.mark.slow)])
def test_find_agrees_with_a_scan(make_site, seed, each):
    site, chooser = make_site(requests_per_second=10_000), random.Random(seed)
    collection = Collection(site, chooser)
    collection.client.saved_add("statins", scan.SAVED["statins"], shared=True)
    nurse = site.client(site.add_user("nurse", "reader", "ward"))
    changes = [
        lambda: (collection.add(14), collection.add(8), collection.add_records()),
        lambda: (collection.remove(4), collection.add(8)),
        collection.merge,
        lambda: (collection.add(5), collection.remove(3)),
    ]
    telling = 0
    for change in changes:
        change()
        live = list(collection.live.values())
        for _ in range(each):
            telling += compare(collection.client, live, chooser)
            telling += compare(nurse, [d for d in live if scan.is_within(d, "ward")], chooser)
    assert telling > len(changes) * each
