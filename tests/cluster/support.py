"""A whole deployment on loopback: S3, two clusters, two replicas of the cloud and an owner."""

import random
import threading
import time
from contextlib import suppress

import psutil

from bench.cluster.deployment import Deployment
from bench.cluster.processes import Cluster
from p3_client import Client
from p3_common.cluster.purpose import Purpose
from p3_common.errors import UnavailableError
from tests.stack import found, wait_for

WORDS = ["error", "detection", "round", "trip", "time", "the", "of", "packet", "checksum", "window"]

# Every `tick` must be paired with no match to end it early, which takes most of a minute.
COSTLY_DOCUMENT = b"tick " * 30_000 + b"and so on " + b"tock " * 30_000
COSTLY_QUERY = "tick * * tock"


def documents(count, seed=0):
    draw = random.Random(seed)
    return [
        (f"{seed}-{number}.txt", " ".join(draw.choices(WORDS, k=60)).encode())
        for number in range(count)
    ]


def add_in_segments(client, files, size):
    for start in range(0, len(files), size):
        client.add_many(files[start : start + size])


class World:
    def __init__(self, processes, s3):
        self.processes = processes
        self.s3 = s3
        self.store = {"store": f"s3://{s3.new_bucket()}/p3", "s3_endpoint": s3.endpoint}
        self.search = Cluster(processes, Purpose.SEARCH, **self.store)
        self.index = Cluster(processes, Purpose.INDEX)
        for cluster in (self.search, self.search, self.index):
            cluster.add_worker()
        self.deployment = Deployment(processes, 2, **self.index.settings)
        self.replicas = [self.start_replica(address) for address in self.deployment.addresses]
        for process in processes.started:
            process.serving()
        self.client = self.client_of(self.deployment.addresses[0])

    def start_replica(self, address, **options):
        return self.deployment.start_replica(address, **self.store | self.search.settings | options)

    def client_of(self, address, user=None):
        return Client(self.deployment.session(address, user))

    def revive(self):
        """Start again whatever a test killed, and wait until both replicas can search."""
        members = [self.search.scheduler, *self.search.workers, *self.index.workers, *self.replicas]
        dead = [member for member in members if member.running.poll() is not None]
        for member in dead:
            member.start()
        for member in dead:
            member.serving()
        if dead:
            time.sleep(1)  # Services ask for the list of workers twice a second.
            for address in self.deployment.addresses:
                answer(self.client_of(address), "absent")


def answer(client, phrase):
    """As soon as the cluster is there to give one."""

    def attempt():
        with suppress(UnavailableError):
            return [found(client, phrase)]

    return wait_for(attempt, 60)[0]


def cpu_seconds(processes):
    return sum(each.cpu_seconds() for each in processes)


def wait_until_busy(processes, seconds=0.7):
    before = cpu_seconds(processes)
    wait_for(lambda: cpu_seconds(processes) - before > seconds)


def cpu_spent_until_idle(processes):
    """Counted in CPU time, so that a busy machine changes nothing."""
    start = last = cpu_seconds(processes)
    while True:
        time.sleep(0.7)
        now = cpu_seconds(processes)
        if now - last < 0.06:
            return now - start
        last = now


class HeldRead:
    """A front for the S3 server. It holds back ranges of one segment until it is released."""

    def __init__(self, segment):
        self.reached = threading.Event()
        self.released = threading.Event()
        self._segment = segment
        self._port = None

    def __call__(self, request, ask):
        if request.range and request.path.endswith(self._segment):
            self._port = request.environ["REMOTE_PORT"]
            self.reached.set()
            self.released.wait(60)
        return ask(request)

    def reader_among(self, processes):
        assert self.reached.wait(30)
        (reader,) = (
            each
            for each in processes
            for connection in psutil.Process(each.running.pid).net_connections()
            if connection.laddr.port == self._port
        )
        return reader
