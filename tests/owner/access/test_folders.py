"""A user with folders sees and changes only what is in them, and learns nothing of the rest."""

import random
import unicodedata

import pytest

from p3_client import AccessError, InputError, NotFoundError, P3Error
from p3_common.errors import StaleError
from p3_common.wire import cloud_pb2
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.folders import Folders
from p3_owner.collection.progress import Progress
from tests.client.cli.terminal import write
from tests.stack import found_both_ways

# The last two are one word in its two Unicode forms, and so two folders.
FOLDERS = ["ward", "ward2", "ward/sub", "ward/..", "war", "x", "caf\u00e9", "cafe\u0301"]
FILES = ["ward", "x.txt", *(f"{f}/{base}" for f in FOLDERS for base in ("a", "x", "r.jsonl"))]
ROLES = [["reader"], ["reader", "writer"], ["writer"], ["device"], ["reader", "device"]]


def names_of(file):
    return [f"{file}#1"] if file.endswith(".jsonl") else [file]


def content(file, version):
    return b'{"n": "text v%d"}\n' % version if file.endswith(".jsonl") else b"text v%d" % version


def meant(typed, there):
    """Its other Unicode form, if only that is there."""
    forms = (unicodedata.normalize(form, typed) for form in ("NFC", "NFD"))
    return next(filter(there, (typed, *forms)), typed)


def granted(folders, live):
    return [meant(f, lambda f: any(file.startswith(f"{f}/") for file in live)) for f in folders]


class Person:
    def __init__(self, site, name, chooser, live):
        self.name, self.roles = name, chooser.choice(ROLES)
        typed = chooser.sample(FOLDERS, chooser.randrange(3))
        self.folders = granted(typed, live)
        self.client = site.client(site.add_user(name, self.roles, *typed))

    def holds(self, file):
        return not self.folders or any(file.startswith(f"{f}/") for f in self.folders)

    def own(self, files):
        return sorted(name for file in files if self.holds(file) for name in names_of(file))


def outcome(call, *arguments):
    try:
        call(*arguments)
    except P3Error as error:
        return type(error)
    return None


@pytest.mark.parametrize("seed", range(2))
def test_random_users_against_a_model(site, client, seed):
    chooser = random.Random(seed)
    live = {file: content(file, 0) for file in chooser.sample(FILES, 16)}
    trash = {file: [] for file in FILES}
    client.add_many(live.items())
    people = [Person(site, f"user{number}", chooser, live) for number in range(7)]

    def put(file, data):
        trash[file] += [live.pop(file)] if file in live else []
        live.update({file: data} if data else {})

    for version in range(1, 61):
        person, file = chooser.choice(people), chooser.choice(FILES)
        user, writes, own = person.client, "writer" in person.roles, person.holds(file)
        action = chooser.choice(["add", "add", "remove", "restore", "edit", "upkeep"])
        if action == "add":
            allowed = own and (writes or ("device" in person.roles and file not in live))
            data = content(file, version)
            assert outcome(user.add, file, data) == (None if allowed else AccessError)
            if allowed:
                put(file, data)
        elif action in ("remove", "restore") and file != "ward":
            trashed = [each for each in FILES if trash[each] and action == "restore"]
            typed, file = file, meant(file, {*filter(person.holds, [*live, *trashed])}.__contains__)
            own, there = person.holds(file), file in (live if action == "remove" else trashed)
            expected = AccessError if not writes else None if own and there else NotFoundError
            assert outcome(getattr(user, action), typed) == expected
            if expected is None:
                put(file, trash[file].pop() if action == "restore" else None)
        elif action == "edit":
            typed = chooser.sample(FOLDERS, chooser.randrange(3))
            person.folders = granted(typed, live)
            client.edit_user(person.name, typed, all_folders=not typed)
        elif version % 7 == 0:
            site.upkeep("Rotate")
            site.recover(site.export_keys())
        else:
            site.owner.merger.merge_once(2, Progress())

        if "reader" not in person.roles:
            assert outcome(user.get, file) == AccessError
            continue
        visible = person.own(live)
        assert list(user.names()) == found_both_ways(user, "text") == visible
        assert [e.name for e in user.entries(by_file=True)] == sorted(filter(person.holds, live))
        tops = {"".join(file.partition("/")[:2]) for file in live if person.holds(file)}
        assert [entry.name for entry in user.browse()] == sorted(tops)
        trashed = person.own(file for file, versions in trash.items() for _ in versions)
        assert [each.name for each in user.trash()] == trashed
        status = user.status()
        assert (status.documents, status.trashed_documents) == (len(visible), len(trashed))
        readable = set(filter(person.holds, live))
        there = meant(file, readable.__contains__) in readable
        for name in {file, *names_of(file)}:
            assert outcome(user.get, name) == (None if there else NotFoundError)
    assert {file: client.get(file) for file in live} == live


def observed(session, client):
    """All that a user can measure, by whatever calls."""

    def refusal(call):
        with pytest.raises(P3Error) as raised:
            session.ask(call)
        return type(raised.value), str(raised.value)

    asked = wire.TrapdoorRequest(phrase="heart attack")
    issued = session.ask(lambda owner: owner.IssueTrapdoor(asked, timeout=30))
    search = cloud_pb2.SearchRequest(trapdoor=issued.trapdoor)
    replies = session.cloud.call(lambda link: list(link.stub.Search(search, timeout=30)))
    (matches,) = (found for reply in replies for found in reply.matches)
    beyond = wire.KeysRequest(
        manifest=issued.manifest, documents=[{"segment": matches.segment, "numbers": [2]}]
    )
    place = session.ask(lambda owner: owner.Locate(wire.LocateRequest(name="ward/a"), timeout=30))
    hidden = wire.FileDigest(name="secret/0", digest=bytes(32))
    return (
        issued.ByteSize(),
        len(issued.trapdoor),
        sorted(matches.numbers),
        replies[-1].summary,
        len(place.ticket),
        client.status(),
        session.ask(lambda owner: owner.Compare(wire.CompareRequest(files=[hidden]), timeout=30)),
        refusal(lambda owner: owner.ReleaseKeys(beyond, timeout=30)),
        refusal(lambda owner: owner.Locate(wire.LocateRequest(name="secret/0"), timeout=30)),
        refusal(lambda owner: owner.Remove(wire.RemoveRequest(names=["secret"]), timeout=30)),
        refusal(lambda owner: owner.Remove(wire.RemoveRequest(trees=["secret"]), timeout=30)),
        refusal(lambda owner: owner.Restore(wire.RestoreRequest(names=["secret"]), timeout=30)),
    )


def test_hidden_documents_change_nothing_that_a_user_can_observe(make_site):
    def view(hidden):
        site = make_site()
        client = site.client()
        files = [("ward/a", b"heart attack"), ("ward/b", b"a heart attack")]
        client.add_many(files + [(f"secret/{n}", b"heart attack heart") for n in range(hidden)])
        if hidden:
            client.add("secret/image.bin", bytes(100))
            client.remove("secret/1")
        profile = site.add_user("nurse", ["reader", "writer"], "ward")
        return observed(site.session(profile), site.client(profile))

    assert view(0) == view(300)


def test_an_edit_takes_effect_as_a_revocation_does(site, client):
    client.add_many([("ward/a", b"text"), ("office/b", b"text")])
    nurse = site.client(profile := site.add_user("nurse", "reader", "ward/"))
    (hit,) = nurse.search("text")
    session, number = site.session(profile), site.owner.collection.snapshot().manifest.number
    row = site.row("office/b")
    guessed = wire.KeysRequest(
        manifest=number, documents=[{"segment": row.segment, "numbers": [row.number]}]
    )
    with pytest.raises(StaleError):
        session.ask(lambda owner: owner.ReleaseKeys(guessed, timeout=30))
    client.edit_user("nurse", "office")
    with pytest.raises(NotFoundError):
        hit.read()
    assert found_both_ways(nurse, "text") == ["office/b"]
    assert [(user.name, user.folders) for user in client.users()][1] == ("nurse", ("office",))


def test_a_record_s_id_cannot_lead_into_a_folder(site, client):
    client.add("v.csv", b"id,note\n/x,text\n", id_field="id")
    user = site.client(site.add_user("nurse", ["reader", "writer"], "v.csv#"))
    assert list(user.names()) == found_both_ways(user, "text") == []
    for call in (user.get, user.remove):
        with pytest.raises(NotFoundError):
            call("v.csv#/x")
    with pytest.raises(AccessError):
        user.add("v.csv#/x", b"other")


def test_hidden_copies_do_not_crowd_out_the_notice_of_a_twin(site, client):
    client.add_many([*((f"psych/{n}", b"guess") for n in range(101)), ("ward/x/ward/a", b"guess")])
    user = site.client(site.add_user("nurse", ["reader", "writer"], "ward"))
    assert "also stored as ward/x/ward/a" in user.add("ward/a", b"guess").notices[0][1]


def test_a_prune_stays_within_the_user_s_folders(site, client, tmp_path):
    client.add_paths(write(tmp_path / "full/ward", {"open/a": b"text", "closed/b": b"text"}))
    (tmp_path / "ward").mkdir()
    clerk = site.client(site.add_user("clerk", ["reader", "writer"], "ward/open"))
    assert clerk.add_paths(tmp_path / "ward", prune=True, dry_run=True).remove == ["ward/open/a"]
    assert clerk.add_paths(tmp_path / "ward", prune=True).removed == 1
    assert list(client.names()) == ["ward/closed/b"]


def test_folders_that_make_no_sense_are_refused(site, client):
    for roles, folder in (("admin", "ward"), (["reader", "admin"], "ward"), ("reader", "/")):
        with pytest.raises(InputError, match="folder"):
            site.add_user("new", roles, folder)
    with pytest.raises(InputError, match="no folders"):
        client.edit_user("admin", "ward")
    with pytest.raises(InputError, match="--all-folders"):
        client.edit_user("admin")


def test_a_folder_within_another_counts_once():
    assert Folders.of(["b/c", "a", "b", "bc"]).prefixes == ("a/", "b/", "bc/")
