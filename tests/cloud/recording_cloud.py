"""`p3-cloud`, but it writes down every message it receives and every grant that it opens."""

import sys

from p3_cloud.cli import main
from p3_common.formats.grants import GrantKey
from p3_common.rpc.guard import Guard


def record_into(file):
    intercept, open_grant = Guard.intercept_service, GrantKey.open

    def recording_intercept(self, continuation, details):
        handler = intercept(self, continuation, details)

        def deserialize(data):
            file.write(details.method.encode() + data)
            return handler.request_deserializer(data)

        return handler._replace(request_deserializer=deserialize)

    def recording_open(self, *arguments):
        grant = open_grant(self, *arguments)
        file.write(b"opened grant" + grant.SerializeToString())
        return grant

    Guard.intercept_service, GrantKey.open = recording_intercept, recording_open


if __name__ == "__main__":
    with open(sys.argv.pop(1), "ab", buffering=0) as record:
        record_into(record)
        main()
