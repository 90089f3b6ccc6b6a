"""Times a search for each line of its input. It runs under any release, with that one's client."""

import json
import sys
import time

from p3_client import Client

if __name__ == "__main__":
    with Client.open(sys.argv[1]) as client:
        for line in sys.stdin:
            started = time.perf_counter()
            names = [hit.name for hit in client.search(line.strip())]
            print(json.dumps([1000 * (time.perf_counter() - started), names]), flush=True)
