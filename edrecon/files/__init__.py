"""Reading and writing images."""

from edrecon.files.reading import Micrograph, load, read, stand_in
from edrecon.files.writing import write

__all__ = ["Micrograph", "load", "read", "stand_in", "write"]
