"""Files that are whole or absent."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

PARTIAL = ".edrecon-partial"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a scratch file that takes the place of `path` once it is written without an error."""
    scratch = path.with_name(f".{os.urandom(6).hex()}{PARTIAL}")
    try:
        with scratch.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        cause = error.strerror or error
        cure = "make room" if path.parent.is_dir() else "make its folder"
        raise OSError(f"Cannot write {path} ({cause}); {cure} or choose another place.") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_json(path: Path, data: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(data, indent=1).encode() + b"\n")
