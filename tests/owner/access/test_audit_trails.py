"""Who has read one folder."""

from p3_client.connection.purposes import OPENED, reading_as


def test_a_read_is_marked_as_its_client_states_it(client):
    client.add_many([("ada/a", b"chest pain"), ("adam/b", b"other")])
    next(client.search("chest pain")).snippets()
    client.text("ada/a")
    client.get("ada/a")
    client.get("adam/b")
    with reading_as(OPENED):
        client.get("ada/a")
    assert [(entry.action, entry.how) for entry in client.audit(in_="ada")] == [
        ("add", ""),
        *(("read", how) for how in ("previewed", "opened", "downloaded", "opened")),
    ]


def test_a_document_is_followed_across_moves_and_its_old_name_is_not(client):
    client.add("inbox/scan", b"one")
    client.move("inbox/scan", "ada/a")
    client.add("inbox/scan", b"another patient's")
    client.move("inbox/scan", "bo/b")
    client.move("ada/a", "archive/a")
    client.get("archive/a")
    client.get("bo/b")
    assert [entry.detail for entry in client.audit(in_="ada/")] == [
        *("inbox/scan", "inbox/scan -> ada/a", "ada/a -> archive/a", "archive/a")
    ]


def test_who_read_a_document_is_told_under_any_of_its_names(client):
    client.add("bo/v.csv", b"name,dose\nada,1\ncy,2\n")
    client.get("bo/v.csv#1")
    client.get("bo/v.csv#2")
    client.move("bo/v.csv", "ada/v.csv")
    client.add("bo/v.csv", b"name,dose\nbo,3\n")
    client.get("bo/v.csv#1")

    def reads(name):
        return [entry.detail for entry in client.audit(document=name) if entry.action == "read"]

    assert reads("ada/v.csv") == ["bo/v.csv#1", "bo/v.csv#2"]
    assert reads("ada/v.csv#2") == ["bo/v.csv#2"]
