"""Files in the formats that no Python library here writes.

Those in tests/data/office were saved by LibreOffice 7.4 from letter.fodt, talk.fodp and book.xlsx
beside them, with `soffice --headless --convert-to EXTENSION`.
"""

import gzip
import io
import struct
import tarfile
import zipfile
from pathlib import Path

import olefile

_FOLDER = Path(__file__).parents[1] / "data" / "office"
_END, _FREE = 0xFFFFFFFE, 0xFFFFFFFF


def office(name: str) -> bytes:
    path = _FOLDER / name
    return path.read_bytes() if path.exists() else gzip.decompress(Path(f"{path}.gz").read_bytes())


def zip_of(members, method=zipfile.ZIP_DEFLATED) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def tar_of(members) -> bytes:
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


def epub_of(*chapters: str, extra=None) -> bytes:
    items = "".join(
        f'<item id="c{n}" href="text/part%20{n}.xhtml" media-type="application/xhtml+xml"/>'
        for n in range(len(chapters))
    )
    spine = "".join(f'<itemref idref="c{n}"/>' for n in reversed(range(len(chapters))))
    return zip_of(
        {
            "mimetype": "application/epub+zip",
            "META-INF/container.xml": '<container><rootfile full-path="b/book.opf"/></container>',
            "b/book.opf": f"<package><title>Home nursing</title>{items}{spine}</package>",
            **{f"b/text/part {n}.xhtml": chapter for n, chapter in enumerate(chapters)},
            **(extra or {}),
        }
    )


def message(properties, **storages):
    """An Outlook message's streams. A property is a string, bytes, or an attached message."""
    streams = {"__properties_version1.0": bytes(32)}
    for key, value in properties.items():
        kind = {str: "001F", bytes: "0102", dict: "000D"}[type(value)]
        streams[f"__substg1.0_{key:04X}{kind}"] = (
            value.encode("utf-16-le") if isinstance(value, str) else value
        )
    for kind, each in storages.items():
        streams |= {f"__{kind}_version1.0_#{n:08X}": message(p) for n, p in enumerate(each)}
    return streams


def compound_of(tree) -> bytes:
    """An OLE compound file. A dict is a storage, and bytes are a stream."""
    sectors, table, small, small_table, entries = bytearray(), [], bytearray(), [], []

    def chain(content, store=sectors, links=table, size=512):
        first, count = len(links), -(-len(content) // size)
        links += [*range(first + 1, first + count), _END][:count]
        store += content.ljust(count * size, b"\0")
        return first if count else _END

    def add(name, kind, sibling, child, start, size):
        wide = f"{name}\0".encode("utf-16-le")
        fields = wide, len(wide), kind, 1, _FREE, sibling, child, start, size
        entries.append(struct.pack("<64sHBBIII36xIQ", *fields))
        return len(entries)

    def add_all(storage):
        last = _FREE
        for name, item in storage.items():
            if isinstance(item, dict):
                last = add(name, 1, last, add_all(item), 0, 0)
            else:
                start = chain(item, small, small_table, 64) if len(item) < 4096 else chain(item)
                last = add(name, 2, last, _FREE, start, len(item))
        return last

    def packed(links, count):
        return struct.pack(f"<{count}I", *links, *[_FREE] * (count - len(links)))

    add("Root Entry", 5, _FREE, add_all(tree), chain(bytes(small)), len(small))
    directory = chain(b"".join([entries[-1], *entries[:-1]]))
    small_count = len(small_table) // 128 + 1
    small_start = chain(packed(small_table, 128 * small_count))
    count = len(table) // 127 + 1
    places = range(len(table), len(table) + count)
    header = struct.pack(
        "<8s16xHHHHH10xII4xIIIII",
        *(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 0x3E, 3, 0xFFFE, 9, 6, count, directory),
        *(4096, small_start, small_count, _END, 0),
    )
    links = packed(table + [0xFFFFFFFD] * count, 128 * count)
    return header + packed(places, 109) + bytes(sectors) + links


def streams_of(content: bytes) -> dict[str, bytes]:
    file = olefile.OleFileIO(io.BytesIO(content))
    return {path[0]: file.openstream(path).read() for path in file.listdir() if len(path) == 1}
