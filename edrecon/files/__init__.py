"""Reading and writing images."""

from edrecon.files.reading import read, stand_in
from edrecon.files.writing import write

__all__ = ["read", "stand_in", "write"]
