"""From an image of phases to a file."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edrecon.files.atomic import replacing
from edrecon.images import as_phases

FORMATS = ("png", "pgm", "npy")


def write(path: str | os.PathLike[str], image: ArrayLike) -> None:
    """Save an image of phases in the format that the suffix names.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/sample.png", [[0, 1], [1, 0]])
    """
    from PIL import Image as Picture

    path, phases = Path(path), as_phases(image)
    kind = path.suffix[1:].lower()
    if kind not in FORMATS:
        raise ValueError(f"Cannot write {path.name}; end its name in one of {', '.join(FORMATS)}.")
    with replacing(path) as file:
        if kind == "npy":
            np.save(file, phases)
        else:
            greys = np.linspace(0, 255, phases.max() + 1).round().astype(np.uint8)
            Picture.fromarray(greys[phases]).save(file, "PPM" if kind == "pgm" else "PNG")
