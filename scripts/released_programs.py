"""Type-check programs written against a release with today's library.

usage: cargo test --no-run --message-format=json | released_programs.py COMMIT LIBRARY.txt

The programs are that commit's tests, benchmarks and examples, and one that names every public item that LIBRARY.txt
lists. They are checked against the libraries that cargo has just built, so nothing is built twice.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROGRAMS = ["tests/e2e/main.rs", "benches/*.rs", "examples/*.rs", "*/tests/*.rs"]


def libraries(messages: Iterable[str]) -> dict[str, str]:
    """The file of each crate that the workspace names, by its name in the source."""
    built: dict[str, str] = {}
    for message in map(json.loads, messages):
        if message["reason"] == "compiler-artifact" and "lib" in message["target"]["kind"]:
            for_build_script = message["profile"]["opt_level"] == "0" and message["package_id"] in built
            if not message["profile"]["test"] and not for_build_script:
                built[message["package_id"]] = message["filenames"][0]
    command = ["cargo", "metadata", "--locked", "--format-version=1", "--filter-platform=x86_64-unknown-linux-gnu"]
    metadata = json.loads(subprocess.check_output(command))
    members = [node for node in metadata["resolve"]["nodes"] if node["id"] in metadata["workspace_members"]]
    named = {need["name"]: built[need["pkg"]] for node in members for need in node["deps"] if need["pkg"] in built}
    return named | {"fitroom": built[metadata["resolve"]["root"]]}


def uses(listing: Path) -> Iterator[str]:
    """A pattern without `..` stops compiling when a struct that callers may build gains a field."""
    for number, line in enumerate(listing.read_text().splitlines()):
        kind, path, *fields = line.split()
        body = {
            "item": f"() {{ use {path} as _; }}",
            "member": f"() {{ let _ = {path}; }}",
            "fields": f"(value: &{path}) {{ let {path} {{ {', '.join(fields)} }} = value; }}",
        }
        yield f"fn line_{number + 1}{body[kind]}"


def compiles(program: Path, crates: dict[str, str]) -> bool:
    command = ["rustc", str(program), "--edition=2024", "--test", "--emit=metadata", "--cap-lints=allow"]
    command += ["-o", str(program.with_suffix(".rmeta"))]
    command += [f"-Ldependency={folder}" for folder in {Path(file).parent for file in crates.values()}]
    command += [f"--extern={name}={file}" for name, file in crates.items()]
    places = dict.fromkeys(["CARGO_MANIFEST_DIR", "CARGO_TARGET_TMPDIR", "CARGO_BIN_EXE_fitroom"], "unused")
    return subprocess.run(command, env=os.environ | places).returncode == 0


def main(commit: str, listing: Path) -> None:
    crates = libraries(sys.stdin)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["tar", "-xC", name], input=subprocess.check_output(["git", "archive", commit]), check=True)
        (folder / "library.rs").write_text("\n".join(uses(listing)))
        programs = [path for pattern in ["library.rs", *PROGRAMS] for path in sorted(folder.glob(pattern))]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(lambda program: compiles(program, crates), programs))
    print(f"{sum(results)} of {len(results)} programs of {commit} compile")
    sys.exit(not all(results))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
