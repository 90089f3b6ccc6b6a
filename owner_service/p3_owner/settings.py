"""The owner's settings."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import click

from p3_common.fields.numbers import DECIMAL_MARKS
from p3_common.identity.credentials import reachable, split_address
from p3_common.process.commands import PATH
from p3_common.process.settings import ADDRESSES, COUNT, DAYS, SECONDS, ServiceSettings, setting
from p3_common.query.dates import DATE_ORDERS
from p3_common.system.ports import reserve_port


@dataclass(frozen=True)
class Settings(ServiceSettings):
    owner_data: Path = setting(Path("p3-owner"), "The folder for keys, catalog and audit.", PATH)
    owner_listen: str = setting("127.0.0.1:7401", "The address to listen on.")
    cloud: tuple[str, ...] = setting(
        ("127.0.0.1:7402",), "Where the owner reaches the cloud, or each replica.", ADDRESSES
    )
    public_owner: str = setting("", "The owner's address in profiles.  [default: as it listens]")
    public_cloud: tuple[str, ...] = setting(
        (), "The cloud's addresses for users.  [default: as --cloud]", ADDRESSES
    )
    write_bundle: Path | None = setting(None, "Keep a valid cloud bundle in this file.", PATH)
    write_profile: Path | None = setting(None, "Keep the admin's profile in this file.", PATH)
    write_office_profile: Path | None = setting(
        None, "Keep an office server's profile in this file.", PATH
    )
    owner_metrics: str = setting("", "Serve Prometheus metrics at this HOST:PORT, in plain HTTP.")
    index_scheduler: str = setting("", "Build segments on the Dask cluster at this HOST:PORT.")
    index_tls: Path | None = setting(None, "The file from `p3-owner cluster keys`.", PATH)

    scheme: str | None = setting(
        None, "Fixed at the first start.  [default: hardened]", click.Choice(["hardened", "paper"])
    )
    tau: str | None = setting(None, "The paper scheme's prime size in bits.", str)
    eta: str | None = setting(None, "The paper scheme's list length, or `median`.", str)

    segment_words: int = setting(
        6_000_000, "Words in a full segment. Lower it to index in less memory.", COUNT
    )
    build_words: int | None = setting(
        None,
        "Words in all the large segments that are built at once.  "
        "[default: --segment-words, or four times that with a cluster]",
        COUNT,
    )
    merge_after: int = setting(
        8, "Merge once this many segments are of like size; 0 for never.", click.IntRange(min=0)
    )
    max_phrases: int = setting(16, "Limit on the phrases in a query.", COUNT)
    max_spellings: int = setting(
        4096, "Limit on the exact phrases in a prefix or loose query.", COUNT
    )
    max_texts: int = setting(
        5000, "Limit on the documents that `p3 find` reads to check signs or nearness.", COUNT
    )
    find_seconds: float = setting(30.0, "Limit on the owner's work on one search.", SECONDS)
    decimal_mark: str | None = setting(
        None,
        "How a column is read whose numbers all look like 1,234.  [default: point, with a note]",
        click.Choice(DECIMAL_MARKS),
    )
    last_short_year: int = setting(
        2039, "The latest year that two digits stand for in a field.", click.IntRange(1999, 2099)
    )
    date_order: str | None = setting(
        None,
        "How a date such as 04/03/1951 is read.  [default: both ways]",
        click.Choice(DATE_ORDERS),
    )
    max_document_bytes: int = setting(256 << 20, "Limit on one document, also unpacked.", COUNT)
    max_document_words: int = setting(8_000_000, "Limit on one document.", COUNT)
    max_record_file_bytes: int = setting(8 << 30, "Limit on one file of records.", COUNT)
    max_record_bytes: int = setting(1 << 20, "Limit on one appended record.", COUNT)
    max_json_depth: int = setting(200, "Limit on JSON nesting.", COUNT)
    parser_seconds: float = setting(120.0, "A parser silent for this long is ended.", SECONDS)
    parser_memory: int = setting(4 << 30, "Limit on a parser's memory, in bytes.", COUNT)
    ocr: bool = setting(True, "Read scans with Tesseract, if it is installed.")
    ocr_languages: str = setting("eng", "Tesseract's languages, such as eng+deu.")
    trash_days: float = setting(
        30.0, "How long removed and replaced documents can be restored; 0 for not at all.", DAYS
    )
    trapdoor_seconds: float = setting(
        60.0, "The life of a trapdoor or ticket.", click.FloatRange(0, 60, min_open=True)
    )
    user_days: float = setting(730.0, "The life of a user's certificate.", SECONDS)
    session_idle_seconds: float = setting(
        1800.0, "A session at an office server ends if it is not used for this long.", SECONDS
    )
    service_days: float = setting(365.0, "The life of a service's certificate.", SECONDS)
    backup_days: float = setting(
        7.0, "Warn after so many days without a backup; 0 for never.", DAYS
    )
    audit_phrases: bool = setting(False, "Record search phrases in the audit log.")
    audit_days: float = setting(0.0, "Trim the audit log to so many days; 0 for never.", DAYS)

    @property
    def scheme_options(self) -> dict[str, str]:
        return {name: value for name, value in (("tau", self.tau), ("eta", self.eta)) if value}

    def with_port_chosen(self) -> "Settings":
        """Port 0 stands for any free one, but profiles must hold the real one."""
        host, port = split_address(self.owner_listen)
        port = port or reserve_port(host)
        public = re.sub(r":0+$", f":{port}", self.public_owner)
        return replace(self, owner_listen=f"{host}:{port}", public_owner=public)

    @property
    def words_at_once(self) -> int:
        return self.build_words or self.segment_words * (4 if self.index_scheduler else 1)

    @property
    def owner_for_users(self) -> str:
        return self.public_owner or reachable(self.owner_listen)

    @property
    def cloud_for_users(self) -> tuple[str, ...]:
        return self.public_cloud or self.cloud

    @property
    def probe_profile(self) -> Path:
        """For `p3-owner health`, which must work without the passphrase."""
        return self.owner_data / "probe.profile"
