"""usage: download.py ADDRESS FILE. Saves what the address holds, through this machine's proxy and certificates."""

import sys
import urllib.request

LARGEST_BYTES = 256 << 20
TIMEOUT_S = 60

try:
    with urllib.request.urlopen(sys.argv[1], timeout=TIMEOUT_S) as answer, open(sys.argv[2], "wb") as file:
        file.write(answer.read(LARGEST_BYTES))
except (OSError, ValueError) as cause:
    sys.exit(str(cause))
