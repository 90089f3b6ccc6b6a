"""Who can join a cluster, what it listens on, and what its logs hold."""

import gc
import socket
import ssl
import stat
from contextlib import closing

import distributed
import psutil
import pytest

from bench.cluster.s3_server import KEY_ID, SECRET
from p3_common import schemes
from p3_common.cluster import membership as cluster_dask
from p3_common.cluster import tls as cluster_tls
from p3_common.cluster.purpose import Purpose
from p3_common.errors import InputError, P3Error
from p3_common.identity.credentials import Profile, split_address
from p3_common.schemes.base import IndexKey
from p3_common.schemes.corpus import Corpus
from p3_owner.cluster.indexer import ClusterIndexer
from tests.stack import found, wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("world")]


def user_pem(world, path):
    identity = Profile.read(world.deployment.profile).identity
    path.write_text(identity.private_key + identity.certificate + identity.authority)
    return path


def is_greeted(address, pem):
    """Dask speaks first, once the handshake has passed."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if pem:
        context.load_cert_chain(pem)
    try:
        with context.wrap_socket(socket.create_connection(split_address(address), 20)) as link:
            return bool(link.recv(1))
    except (ssl.SSLError, ConnectionError):
        return False


def test_each_member_has_one_port_which_takes_only_its_own_clusters_file(world, tmp_path):
    (twin := tmp_path / "twin.pem").write_bytes(cluster_tls.generate(Purpose.SEARCH, 1))
    files = [None, user_pem(world, tmp_path / "user.pem"), twin, world.search.tls, world.index.tls]
    for cluster in (world.search, world.index):
        for member in (cluster.scheduler, *cluster.workers):
            connections = psutil.Process(member.running.pid).net_connections()
            listening = [each.laddr for each in connections if each.status == psutil.CONN_LISTEN]
            assert listening == [split_address(member.serving())]
            assert [pem for pem in files if is_greeted(member.serving(), pem)] == [cluster.tls]


def test_keys_writes_a_private_file_and_replaces_none(processes, tmp_path):
    path = tmp_path / "search.pem"
    assert processes.run("p3-cloud", "cluster", "keys", output=path).returncode == 0
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    written = path.read_bytes()
    assert "already exists" in processes.run("p3-cloud", "cluster", "keys", output=path).stderr
    assert processes.run("p3-cloud", "cluster", "keys", "--keep", output=path).returncode == 0
    assert path.read_bytes() == written


def test_a_file_for_anything_else_is_refused(world, tmp_path):
    (expired := tmp_path / "expired.pem").write_bytes(cluster_tls.generate(Purpose.INDEX, -1))
    for path, reason in [
        (world.search.tls, "not made for the index cluster"),
        (user_pem(world, tmp_path / "user.pem"), "not made for the index cluster"),
        (world.deployment.profile, "not a cluster's TLS file"),
        (expired, "expired"),
        (tmp_path / "absent.pem", "Cannot read"),
        (None, "--index-tls"),
    ]:
        with pytest.raises(InputError, match=reason):
            ClusterIndexer(world.index.address, path)


def test_a_taken_port_is_explained(world, processes):
    for member in ("scheduler", "worker"):
        settings = world.index.settings if member == "worker" else {"index_tls": world.index.tls}
        done = processes.run("p3-owner", "cluster", member, listen=world.index.address, **settings)
        assert done.returncode == 2 and "Cannot listen" in done.stderr


def test_a_failing_build_and_the_logs_show_no_secret(world):
    scheme = schemes.load("hardened")
    # Given text in place of numbers, numpy raises an error that may quote it.
    words = Corpus([b"confidential"], "confidential", "confidential", ["confidential"] * 2)
    indexer = ClusterIndexer(world.index.address, world.index.tls)
    with closing(indexer), pytest.raises(P3Error, match="internal error") as caught:
        list(indexer(scheme, IndexKey(b"confidential key".ljust(32)), words))
    assert "confidential" not in str(caught.value)
    assert any(worker.events("task failed") for worker in world.index.workers)

    world.client.add("confidential.txt", b"confidential words")
    assert found(world.client, "confidential words") == ["confidential.txt"]
    for process in world.processes.started:
        log = process.log.read_text()
        assert not any(secret in log for secret in ("confidential", KEY_ID, SECRET))
        assert all(line.startswith("{") for line in log.splitlines())


def test_the_index_cluster_keeps_nothing_of_a_finished_build(world):
    def kept():
        gc.collect()
        return sum(type(each).__name__ in ("Order", "Built") for each in gc.get_objects())

    for number in range(3):
        world.client.add(f"passing-{number}.txt", b"soon forgotten")
    security = cluster_dask.prepare(Purpose.INDEX, world.index.tls)
    url = cluster_dask.url(world.index.address)
    with distributed.Client(url, security=security, set_as_default=False) as dask:
        wait_for(lambda: not dask.run_on_scheduler(kept) and not any(dask.run(kept).values()))
