"""All that a user asks of one `find`."""

import re
import time
from dataclasses import dataclass
from functools import lru_cache

from p3_client.connection.session import valid_text
from p3_client.search.asked import Asked
from p3_common.formats import zones
from p3_common.wire.find_pb2 import FindRequest, Zone

_MAY_COMPARE = re.compile("[<>=:@＜＞＝：＠]")


@dataclass(frozen=True, repr=False)
class Inquiry(Asked):
    COMMAND = "find"

    query: str
    any: bool = False
    count_by: tuple[str, ...] = ()
    per: str | None = None

    def __post_init__(self) -> None:
        valid_text(self.query, "The query")
        for key in (*self.count_by, self.per or ""):
            valid_text(key, "A key to count or group by")
        super().__post_init__()

    def find_request(self) -> FindRequest:
        request = super().find_request()
        request.query, request.any, request.per = self.query, self.any, self.per or ""
        request.count_by.extend(self.count_by)
        if set(self.count_by) - {"folder"} or _MAY_COMPARE.search(self.query):
            request.zone.CopyFrom(_local_zone(time.tzname, time.timezone))
        return request


@lru_cache(1)
def _local_zone(names: tuple[str, str], offset: int) -> Zone:
    """It takes milliseconds to describe. The arguments change if the process's zone does."""
    return zones.described()
