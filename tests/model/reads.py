"""The readers. Each read gives what it saw by name, and how to see the same in a model's state."""

from tests.model.state import holds

WORDS = "abc"


def texts(client, folder):
    return _by_name(client.search("a", or_=["b", "c"], in_=folder, prefetch=True))


def _by_name(hits):
    pairs = [(hit.name, hit.text().strip()) for hit in hits]
    seen = {
        f"{name.partition('#')[0]}#{text.split()[-2]}" if "/stream#" in name else name: text
        for name, text in pairs
    }
    assert len(seen) == len(pairs), "a document was repeated"
    return seen


def _phrase(chooser):
    words = chooser.choices(WORDS, k=chooser.randint(1, 3))
    return (
        f"{words[0]} * {words[2]}"
        if len(words) == 3 and chooser.random() < 0.5
        else " ".join(words)
    )


def search(client, chooser):
    wanted = [_phrase(chooser) for _ in range(chooser.randint(1, 2))]
    unwanted = [_phrase(chooser) for _ in range(chooser.randint(0, 1))]
    verify = chooser.random() < 0.3 and client.status().scheme == "hardened"

    def matches(text):
        return any(holds(text, p) for p in wanted) and not any(holds(text, p) for p in unwanted)

    hits = client.search(wanted[0], or_=wanted[1:], not_=unwanted, prefetch=True, verify=verify)
    return _by_name(hits), lambda state: {n: text for n, text in state.items() if matches(text)}


def listing(client, chooser):
    entries = list(client.entries())
    names = [entry.name for entry in entries]
    assert len(set(names)) == len(names), "a name was repeated"
    sizes = {entry.name: entry.size for entry in entries if "#" not in entry.name}
    return sizes, lambda state: {name: len(text) for name, text in state.items() if "#" not in name}


READS = {search: 3, listing: 1}
"""With their weights."""
