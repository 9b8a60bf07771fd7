"""Files that are whole or absent."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

PARTIAL = ".edrecon-partial"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a scratch file that takes the place of `path` once it is written without an error."""
    with replacing_all(path) as (file,):
        yield file


@contextmanager
def replacing_all(path: Path, *others: Path) -> Iterator[list[BinaryIO]]:
    """Do so for a file and the `others` that it refers to. It never stands beside older ones."""
    scratch = {one: one.with_name(f".{os.urandom(6).hex()}{PARTIAL}") for one in (path, *others)}
    try:
        with ExitStack() as stack:
            files: list[BinaryIO] = [stack.enter_context(s.open("w+b")) for s in scratch.values()]
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
        if others:
            path.unlink(missing_ok=True)
        for one in (*others, path):
            scratch[one].replace(one)
    except OSError as error:
        cause = error.strerror or error
        cure = "make room" if path.parent.is_dir() else "make its folder"
        raise OSError(f"Cannot write {path} ({cause}); {cure} or choose another place.") from error
    finally:
        for one in filter(Path.exists, scratch.values()):
            one.unlink()


def write_json(path: Path, data: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(data, indent=1).encode() + b"\n")
