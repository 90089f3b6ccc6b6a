"""The cloud's settings."""

from dataclasses import dataclass
from pathlib import Path

from p3_common.commands import PATH
from p3_common.settings import SECONDS, ServiceSettings, setting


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

    @property
    def bundle_path(self) -> Path:
        return self.bundle or self.cloud_data / "cloud.bundle"

    @property
    def renewed_certificate(self) -> Path:
        return self.cloud_data / "renewed.pem"
