"""`p3 watch` on logs: each line is stored once, whatever happens to the file."""

import os
import shutil

import pytest

from p3_client import UnavailableError
from p3_client.documents import appending
from tests.client.feeds.support import stored, write
from tests.client.feeds.watcher import Watcher


def test_only_whole_lines_are_stored_and_a_bad_one_costs_only_itself(watcher, log, client, told):
    events = log.with_name("events.jsonl")
    write(log, b"one\ncaf\xe9\nbin\0ary\ntw")
    write(events, '{"n": 1}\n{"n": ')
    watcher.look()
    assert stored(client, "logs/app.log") == "one\ncafé\n"
    assert stored(client, "logs/events.jsonl") == '{"n": 1}\n'
    assert [fields["line"] for fields in told("line not stored")] == [3]
    write(log, "o\n")
    write(events, "2}")
    watcher.look()
    assert stored(client, "logs/events.jsonl") == '{"n": 1}\n{"n": 2}\n'
    write(events, '\n{"n": 2}\n')
    write(log, "never ended")
    os.utime(log, (0, 0))
    watcher.look()
    assert stored(client, "logs/events.jsonl") == '{"n": 1}\n{"n": 2}\n{"n": 2}\n'
    assert stored(client, "logs/app.log") == "one\ncafé\ntwo\nnever ended\n"


def test_the_same_line_is_new_after_a_truncation_or_a_rotation(watcher, log, client):
    for step in (
        lambda: write(log, "ok\nok\n"),
        lambda: log.write_text("ok\n"),
        lambda: log.write_text(""),
        lambda: write(log, "ok\n"),
        lambda: (log.rename(log.with_name("app.log.1")), write(log, "ok\n")),
        lambda: (log.rename(log.with_name("app-monday.log")), write(log, "ok\n")),
    ):
        step()
        watcher.look()
    assert stored(client, "logs/app.log") == "ok\n" * 6
    assert len(list(client.names())) == 6


def test_a_log_that_is_sent_again_neither_erases_nor_repeats(watcher, log, client):
    watcher.restart(settle=1000)
    for text in ("a\nb\nc\n", "", "a\n", "a\nb\nc\nd\n", "c\nd\ne\n", "d\ne\nf\ng\n"):
        log.write_text(text)
        watcher.look()
    write(log.with_name(".new"), "d\ne\nf\ng\nh\n")
    log.with_name(".new").replace(log)
    watcher.look()
    assert stored(client, "logs/app.log").split() == list("abcdefgh")


def test_neither_a_lost_answer_nor_a_lost_state_repeats_a_line(watcher, log, client, monkeypatch):
    append = appending.append

    def lose_answer(*arguments):
        append(*arguments)
        raise UnavailableError

    write(log, "same\nsame\n")
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(appending, "append", lose_answer)
        watcher.look()
    watcher.restart()
    watcher.look()
    write(log, "same\n")
    shutil.rmtree(os.environ["P3_HOME"])
    watcher.restart()
    watcher.look()
    assert stored(client, "logs/app.log") == "same\n" * 3


def test_logs_that_only_look_related_keep_their_own_streams(watcher, log, client):
    names = ["app.log", "app-2.log", "sensor-1", "sensor-2"]
    watcher.restart(logs=["sensor*"])
    for name in names:
        write(log.with_name(name), "started\n")
        watcher.look()
    assert [stored(client, f"logs/{name}") for name in names] == ["started\n"] * 4


def test_what_cannot_be_a_stream_is_kept_as_a_file(site, log, client, told):
    client.add("logs/app.log", b"added by hand\n")
    write(log, "added by hand\nand more\n")
    write(log.with_name("wide.log"), "wide text\n".encode("utf-16"))
    write(log.with_name("list.jsonl"), '{"n": 1}\n')
    write(log.with_name("rows.csv"), "1,2\n")
    with Watcher(site.session(), log.parent, logs=["!list.jsonl", "*.csv"]) as watcher:
        watcher.look()
    assert len(told("not followed as a log")) == 2
    assert stored(client, "logs/app.log") == "added by hand\nand more\n"
    *names, row, wide = client.names()
    assert [*names, wide] == ["logs/app.log", "logs/list.jsonl#1", "logs/wide.log"]
    assert row.startswith("logs/rows.csv#") and row != "logs/rows.csv#1"
