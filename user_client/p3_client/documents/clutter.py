"""Names in a folder that are not the user's documents, and are skipped without --hidden."""

import re
from collections.abc import Container
from enum import Enum


class Clutter(Enum):
    HIDDEN = "hidden, lock or thumbnail files"
    UNFINISHED = "half-written files of a download, a sync tool or an editor"
    SYSTEM = "a NAS's or a disk's own folders, such as its recycle bin"


_HIDDEN = re.compile(r"\..*|~\$.*|(eh)?thumbs\.db|desktop\.ini", re.DOTALL)
_UNFINISHED = re.compile(
    r"""
      ~.*\.tmp | .*\.~tmp | .*~rf[0-9a-f]+\.tmp              # Syncthing, OneDrive, Office
    | [0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.tmp         # Chrome, before it has a name
    | .+\.(crdownload|crswap|download|opdownload|fdmdownload|part|partial)
    | .+\.(filepart|aria2|lftp-pget-status|ffs_tmp|unison\.tmp|!sync|!qb|!ut|!bt)
    """,
    re.VERBOSE | re.DOTALL,
)
_SYSTEM = re.compile(
    r"""
      @eadir | \#recycle | \#snapshot | @tmp | @sharebin | @sharesnap         # Synology
    | .*@syno(resource|eastream)
    | @recycle | @recently-snapshot | @transcode | @__thumb                   # QNAP
    | ~snapshot | ~snapsht                                                    # NetApp
    | network\ trash\ folder | temporary\ items | thevolumesettingsfolder     # shares for Macs
    | \$recycle\.bin | recycler | system\ volume\ information | dfsrprivate   # Windows
    """,
    re.VERBOSE | re.DOTALL,
)
_PATTERNS = {Clutter.HIDDEN: _HIDDEN, Clutter.UNFINISHED: _UNFINISHED, Clutter.SYSTEM: _SYSTEM}
# These tools write under the final name, and keep a second file beside it until they are done.
_PROGRESS_ENDINGS = (".aria2", ".lftp-pget-status")


def kind_of(base_name: str, neighbours: Container[str] = ()) -> Clutter | None:
    lowered = base_name.lower()
    for kind, pattern in _PATTERNS.items():
        if pattern.fullmatch(lowered):
            return kind
    if any(base_name + ending in neighbours for ending in _PROGRESS_ENDINGS):
        return Clutter.UNFINISHED
    return None


def is_placeholder(base_name: str, size: int, neighbours: Container[str]) -> bool:
    """Firefox keeps an empty file under the final name while it downloads."""
    return not size and f"{base_name}.part" in neighbours
