"""Prints the licence texts of the crates in the binary. Reads `cargo metadata` on standard input."""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

NAMES = ("license", "licence", "copying", "notice", "unlicense")


def linked(metadata: dict[str, Any]) -> set[str]:
    """The packages that the root needs at run time."""
    nodes = {node["id"]: node for node in metadata["resolve"]["nodes"]}
    found, waiting = set(), [metadata["resolve"]["root"]]
    while waiting:
        for need in nodes[waiting.pop()]["deps"]:
            if need["pkg"] not in found and any(kind["kind"] is None for kind in need["dep_kinds"]):
                found.add(need["pkg"])
                waiting.append(need["pkg"])
    return found


def main() -> None:
    metadata = json.load(sys.stdin)
    users, wanted = defaultdict(list), linked(metadata)
    for package in metadata["packages"]:
        if package["id"] in wanted and package["source"]:
            title = f"{package['name']} {package['version']}"
            print(f"{title}: {package['license']}")
            for path in sorted(Path(package["manifest_path"]).parent.rglob("*")):
                if path.name.lower().startswith(NAMES) and path.is_file():
                    users[path.read_text(errors="replace").strip()].append(title)
    for text, titles in users.items():
        print(f"\n{'=' * 78}\n{', '.join(titles)}\n\n{text}")


if __name__ == "__main__":
    main()
