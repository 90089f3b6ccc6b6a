"""`p3 append`."""

import io

from p3_client.documents.appending import MAX_RECORD_BYTES
from p3_client.feeds.lines import Line, lines
from tests.client.feeds.support import stored
from tests.stack import wait_for


def test_a_pipe_commits_as_lines_arrive_and_outlasts_the_owner(site, client, start):
    command = start(site.add_user("pump", ["device"], "ward"), "append", "ward/pump")
    command.send(b"one\n\n\xff\x00\ntw")
    wait_for(lambda: "Line 3: not added. It is binary" in command.err)
    assert stored(client, "ward/pump") == "one\n"
    site.stop("owner")
    command.send(b"o\nthree")
    wait_for(lambda: "Waiting." in command.err)
    site.start()
    assert command.end() == 3
    assert "Appended 3 records; 1 could not be read." in command.err
    assert stored(client, "ward/pump") == "one\ntwo\nthree\n"


def test_a_file_is_sent_again_under_its_key_and_a_closed_stream_ends_a_pipe(
    site, client, start, tmp_path
):
    client.append("s", ["a", "b"], key="monday")
    (tmp_path / "lines").write_text("a\nb\nc\n")
    client.add("note.txt", b"a note")
    again = start(site.profile, "append", "s", tmp_path / "lines", "--key", "monday")
    clash = start(site.profile, "append", "note.txt")
    clash.send(b"x\n")
    assert (again.end(), again.err) == (0, "Appended 1 record; 2 already stored.\n")
    assert clash.process.wait(60) == 2
    assert "Cannot append to note.txt. A file has that name" in clash.err


def test_an_endless_line_takes_bounded_memory():
    huge, after = lines(io.BytesIO(b"x" * 2 * MAX_RECORD_BYTES + b"\nafter").read)
    assert MAX_RECORD_BYTES < len(huge.data) < 1.1 * MAX_RECORD_BYTES
    assert huge.size == 2 * MAX_RECORD_BYTES + 1
    assert after == Line(b"after", 5, whole=False)


def test_a_line_that_ends_in_cr_is_stored_without_waiting_for_more(site, client, start):
    command = start(site.profile, "append", "s")
    command.send(b"one\rtwo\r")
    wait_for(lambda: stored(client, "s") == "one\ntwo\n")
    command.send(b"\nthree\r\nfour\r")
    assert command.end() == 0
    assert stored(client, "s") == "one\ntwo\nthree\r\nfour\r\n"


def test_where_the_reads_fall_changes_no_line():
    text = b"a\r\nb\rc\r\r\nd\n\re\r\r\rf"
    for size in range(1, len(text) + 1):
        source = io.BytesIO(text)
        found = list(lines(lambda _, source=source, size=size: source.read(size)))
        assert [line.data.strip() for line in found if line.data.strip()] == text.split()
        assert sum(line.size for line in found) == len(text)
