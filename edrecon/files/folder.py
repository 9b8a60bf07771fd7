"""A folder of results."""

import re
import tempfile
from pathlib import Path


def prepare(folder: Path, outputs: str, force: bool) -> None:
    """Make sure that `folder` takes files, and that none there match the pattern `outputs`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot write in {folder} ({error.strerror}); choose another folder."
        ) from error
    if not force and any(re.fullmatch(outputs, path.name) for path in folder.iterdir()):
        raise FileExistsError(
            f"{folder} holds earlier results; choose another folder, or add --force."
        )
