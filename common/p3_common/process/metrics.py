"""Counts for Prometheus. They say nothing of any user, word or document."""

import math
from collections.abc import Callable
from functools import cache

import prometheus_client as prometheus

from p3_common.errors import InputError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.identity.credentials import split_address

_LATENCY_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600)


class Metrics:
    def __init__(self) -> None:
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self._registry)
        self._requests = prometheus.Counter(
            "p3_requests", "Finished calls", ["method", "outcome"], registry=self._registry
        )
        self._latency = prometheus.Histogram(
            "p3_request_seconds",
            "Duration of calls",
            ["method"],
            buckets=_LATENCY_BUCKETS,
            registry=self._registry,
        )
        self._series = cache(
            lambda method, outcome: (
                self._requests.labels(method, outcome),
                self._latency.labels(method),
            )
        )

    def request(self, method: str, outcome: str, seconds: float) -> None:
        count, latency = self._series(method, outcome)
        count.inc()
        latency.observe(seconds)

    def counter(self, name: str, meaning: str) -> prometheus.Counter:
        return prometheus.Counter(name, meaning, registry=self._registry)

    def watch_collection(self, newest: Callable[[], Manifest | None]) -> None:
        def gauge(name: str, meaning: str, measure: Callable[[SegmentEntry], int]) -> None:
            def total() -> float:
                manifest = newest()
                return sum(map(measure, manifest.segments)) if manifest else math.nan

            prometheus.Gauge(name, meaning, registry=self._registry).set_function(total)

        gauge("p3_segments", "Segments", lambda entry: 1)
        gauge("p3_stored_bytes", "Size of all segments", lambda entry: entry.size)
        gauge("p3_index_bytes", "Size of all indexes", lambda entry: entry.index_size)

    def serve(self, address: str) -> None:
        host, port = split_address(address)
        try:
            prometheus.start_http_server(port, host.strip("[]"), self._registry)
        except OSError as error:
            raise InputError(f"Cannot serve metrics on {address}: {error.strerror}.") from None
