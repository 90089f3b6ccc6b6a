"""What is found in a folder, and under which names."""

import ntpath
import os
from types import SimpleNamespace

import pytest

from p3_client.documents import inputs
from p3_client.documents.inputs import Inputs
from tests.client.cli.terminal import write

CLUTTER = [
    *("~syncthing~memo.txt.tmp", "Unconfirmed 1.crdownload", "b.pdf.part", "c.pdf.download/c.pdf"),
    *("d.iso", "d.iso.aria2", "e.txt.1a2b3c4d.partial", "sub/@eaDir/a.txt/info", "#recycle/a.txt"),
    *("@Recycle/a.txt", "$RECYCLE.BIN/a.txt", "#snapshot/1/a.txt"),
]
ORDINARY = ["#recycled.txt", "@home/a.txt", "a.txt", "download", "part", "x.part.txt"]


def test_clutter_is_skipped_said_once_and_never_pruned(client, tmp_path):
    nas = write(tmp_path / "nas", dict.fromkeys(CLUTTER + ORDINARY, b"text") | {"b.pdf": b""})
    notices = client.add_paths(nas).notices
    assert list(client.names()) == [f"nas/{name}" for name in ORDINARY]
    assert [("half-written" in said, "NAS" in said) for _, said in sorted(notices)] == [
        (False, True),
        (True, False),
    ]
    assert len(Inputs.find([str(nas)], None, "", True).files) == len(CLUTTER + ORDINARY) + 1
    client.add_many((f"nas/{name}", b"text") for name in CLUTTER if "pdf" not in name)
    assert client.add_paths(nas, prune=True).removed == 0


@pytest.mark.parametrize(
    ("root", "name"),
    [
        ("\\\\nas\\scans", "nas/scans"),
        ("\\\\nas\\letters\\", "nas/letters"),
        ("\\\\?\\UNC\\nas\\scans\\", "nas/scans"),
        ("d:\\", "D"),
        ("\\\\?\\D:\\", "D"),
        ("D:\\scans", "scans"),
    ],
)
def test_each_share_and_drive_has_a_folder_of_its_own(monkeypatch, tmp_path, root, name):
    as_windows = {"abspath": lambda path: root, "basename": ntpath.basename}
    path = SimpleNamespace(**vars(os.path) | as_windows)
    monkeypatch.setattr(inputs, "os", SimpleNamespace(**vars(os) | {"path": path}))
    found = Inputs.find([str(write(tmp_path, {"a.txt": b"text"}))], None, "", False)
    assert (found.folders, list(found.files)) == ([f"{name}/"], [f"{name}/a.txt"])


def test_a_drive_without_inodes_is_walked_whole_and_its_loops_are_not(monkeypatch, tmp_path):
    root = write(tmp_path / "dav", {"a/b/c.txt": b"text"})
    (root / "a" / "loop").symlink_to(root)
    real = os.stat

    def without_inode(*arguments, **options):
        status = real(*arguments, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]))

    monkeypatch.setattr(os, "stat", without_inode)
    found = Inputs.find([str(root)], None, "", False)
    assert list(found.files) == ["dav/a/b/c.txt"]
    assert [name for name, _ in found.notices] == ["dav/a/loop"]
