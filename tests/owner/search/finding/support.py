from p3_client.documents.report import AddReport
from p3_client.documents.upload import Upload, pieces_of_bytes
from p3_common.wire.owner_pb2 import ReadOptions


def add_dated(site, files):
    """In one segment. Each file is a name, a text and a datetime."""
    pieces = [
        piece
        for name, text, date in files
        for piece in pieces_of_bytes(name, text.encode(), int(date.timestamp()) * 1_000_000)
    ]
    report = AddReport()
    site.session().owner.call(lambda link: Upload(link, ReadOptions())).send(pieces, report)
    report.raise_failures()


def add(client, texts):
    client.add_many((name, text.encode()) for name, text in texts.items())


def names(results):
    return [hit.name for hit in results]
