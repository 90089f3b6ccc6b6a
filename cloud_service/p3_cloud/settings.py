"""The cloud's settings."""

import math
from dataclasses import dataclass
from pathlib import Path

import click

from p3_cloud.stores.location import Location
from p3_common.process.commands import PATH
from p3_common.process.settings import SECONDS, ServiceSettings, setting
from p3_common.system.machine import cores

_WAITING_PER_CORE = 2


@dataclass(frozen=True)
class Settings(ServiceSettings):
    cloud_data: Path = setting(Path("p3-cloud"), "The cloud's own folder.", PATH)
    bundle: Path | None = setting(
        None, "The file from `p3-owner bundle`.  [default: cloud.bundle in the data folder]", PATH
    )
    bundle_wait: float = setting(0.0, "Seconds to wait for the bundle to appear.")
    cloud_listen: str = setting("127.0.0.1:7402", "The address to listen on.")
    cloud_metrics: str = setting("", "Serve Prometheus metrics at this HOST:PORT, in plain HTTP.")
    search_seconds: float = setting(60.0, "Limit for one search.", SECONDS)

    store: str = setting(
        "", "A folder, or s3://BUCKET[/PREFIX].  [default: store in the data folder]"
    )
    s3_endpoint: str = setting("", "The URL of an S3 service other than Amazon's.")
    s3_machine_role: bool = setting(False, "Without AWS_… keys, use this machine's role.")
    cache_bytes: int = setting(
        1 << 30, "Memory for what is read from S3.", click.IntRange(min=16 << 20)
    )
    search_scheduler: str = setting("", "Search on the Dask cluster at this HOST:PORT.")
    search_tls: Path | None = setting(None, "The file from `p3-cloud cluster keys`.", PATH)

    @property
    def location(self) -> Location:
        url = self.store or str(self.cloud_data / "store")
        return Location(url, self.s3_endpoint, self.s3_machine_role)

    @property
    def cache_capacity(self) -> float:
        """A folder's pages are the system's to cache, and its open segments are all kept."""
        return self.cache_bytes if self.location.is_remote else math.inf

    @property
    def search_width(self) -> int:
        """Segments searched at once for one user. Those in S3 spend time waiting for it."""
        return cores() * (_WAITING_PER_CORE if self.location.is_remote else 1)

    @property
    def bundle_path(self) -> Path:
        return self.bundle or self.cloud_data / "cloud.bundle"

    @property
    def renewed_certificate(self) -> Path:
        return self.cloud_data / "renewed.pem"
