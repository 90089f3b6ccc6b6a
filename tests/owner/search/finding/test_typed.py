"""What people type, and how it is spelled."""

import random
import unicodedata

import pytest

from p3_client import InputError
from tests.owner.search.finding.support import add, names

PIECES = [
    *("chest", "pain", "5mg", "5 mg", "*ain", "ch*", "pain~", "04/03/1951", "9432234302", "胸痛"),
    *("in:", "in:ward", "hr>", "x:y", "@", "@s", "OR", "AND", "NOT", "https://a.b/c?d=e", "é"),
    *'""""()-~*=:/.,“”',
    *"         ",
    "~3",
]


def test_nothing_typed_is_an_error(make_site):
    client, chooser = make_site(requests_per_second=10_000).client(), random.Random(1)
    add(client, {"ward/chest pain 5mg": "chest pain, 5 mg", "b": "胸痛 4 March 1951 943 223 4302"})
    client.saved_add("s", '"chest pain" OR -é')
    totals = set()
    for _ in range(150):
        query = "".join(chooser.choices(PIECES, k=chooser.randrange(9)))
        flags = {flag: chooser.random() < 0.3 for flag in ("any", "loose", "literal")}
        results = client.find(query, **flags)
        assert len(found := names(results)) == results.total, (query, flags)
        assert sorted(names(client.find(results.understood))) == sorted(found), (query, flags)
        totals.add(results.total)
    assert totals == {0, 1, 2}


def test_a_place_is_found_however_its_accents_are_encoded(client):
    folder, stream = (unicodedata.normalize("NFD", each) for each in ("Müller", "Zoë"))
    add(client, {f"{folder}/a": "fall", f"{stream}#note": "fall", f"{stream}s/b": "fall"})
    client.append(stream, ["fall"])
    assert names(client.find("fall", in_="./Müller/")) == [f"{folder}/a"]
    assert names(client.find("fall in:Müller")) == [f"{folder}/a"]
    [record] = names(client.find("fall", in_="Zoë"))
    assert record.startswith(f"{stream}#") and record != f"{stream}#note"
    assert not client.find("fall in:Müller").notes
    for other in ("müller", "Muller"):
        [note] = client.find(f"in:{other}").notes
        assert "is empty or does not exist" in note and "ller" not in note
    with pytest.raises(InputError, match="key is not known"):
        client.find("fall", count_by="fortnight")


def test_a_negation_says_when_a_match_has_no_text(client):
    add(client, {"letter": "fall", "blank": "..."})
    results = client.find("-fall")
    assert names(results) == ["blank"] and "No text could be read" in " ".join(results.notes)
    assert not client.find("fall -risk").notes
