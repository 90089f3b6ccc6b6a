"""The default needs neither obstore nor Dask, and asking for them says what to install."""

import subprocess
import sys

SCRIPT = """
import sys
from pathlib import Path

# Python then treats them as not installed.
sys.modules.update(dict.fromkeys(["obstore", "dask", "distributed"]))

import p3_cloud.cli, p3_owner.cli
from p3_common.errors import InputError
from tests.site import Site

home = Path(sys.argv[1])
site = Site(home / "default").start()
site.client().add("a.txt", b"error detection")
print([hit.name for hit in site.client().search("error detection")])
site.close()

nowhere = "127.0.0.1:1"
attempts = [
    Site(home / "s3", store="s3://bucket", s3_endpoint=f"http://{nowhere}").start,
    Site(home / "search", search_scheduler=nowhere).start,
    Site(home / "index", index_scheduler=nowhere).start,
    lambda: p3_cloud.cli.cloud.main(["cluster", "scheduler"], standalone_mode=False),
]
for attempt in attempts:
    try:
        attempt()
    except InputError as error:
        print(error)
"""


def test_without_the_cluster_extra(tmp_path, pytestconfig):
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    answer, *refusals = done.stdout.splitlines() or [done.stderr]
    assert answer == "['a.txt']"
    assert [line.endswith("pip install '.[cluster]'") for line in refusals] == [True] * 4
