"""The size of a pixel, in metres, wherever a file states it."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from edrecon.files.formats.encoding import as_text

Size = tuple[float, ...]

KEY = "Pixel size (m)"  # our own remark in a PNG or PGM
METRES = {
    unit: metres
    for units, metres in {
        "pm": 1e-12,
        "å a angstrom \\u00c5 \\u212b": 1e-10,
        "nm nanometer nanometre": 1e-9,
        "µm μm um \\u00b5m \\u03bcm micron micrometer micrometre": 1e-6,
        "mm millimeter millimetre": 1e-3,
        "cm centimeter centimetre": 1e-2,
        "m meter metre": 1.0,
    }.items()
    for unit in units.split()
}
_PRINT_DPI = (120, 144, 150, 180, 192, 200, 240, 300, 350, 360, 400, 600, 1200)


def checked(sizes: Iterable[Any]) -> Size | None:
    """Return two or three real lengths, rid of the noise of a change of unit, or else None."""
    size = tuple(float(f"{float(one):.12g}") for one in sizes)
    return size if len(size) in (2, 3) and all(0 < one < math.inf for one in size) else None


def from_text(remark: str) -> Size | None:
    try:
        return checked(remark.split())
    except ValueError:
        return None


def from_tiff(tiff: Any, page: Any, path: Path) -> Size | None:
    """Ask the instruments first, for they fill the resolution tags with a size for printing."""
    for ask in (
        lambda: _ome(tiff.ome_metadata),
        lambda: _imagej(tiff.imagej_metadata, page),
        lambda: [tiff.fei_metadata["Scan"][key] for key in ("PixelHeight", "PixelWidth")],
        lambda: _zeiss(tiff.sem_metadata),
        lambda: _hitachi(path.with_suffix(".txt")),
        lambda: _resolution(page),
    ):
        with suppress(Exception):  # metadata that is absent or odd must not cost the picture
            if size := checked(ask()):
                return size
    return None


def _metres(unit: str) -> float:
    return METRES[unit.lower().removesuffix("s")]


def _steps(page: Any) -> list[float]:
    """Return the height and width of a pixel, in the file's unit."""
    across = page.tags["XResolution"].value
    return [units / pixels for pixels, units in (page.tags.valueof("YResolution", across), across)]


def _ome(xml: str) -> list[float]:
    from xml.etree import ElementTree

    pixels = ElementTree.fromstring(xml).findall(".//{*}Pixels")[0].attrib
    keys = [f"PhysicalSize{axis}" for axis in ("ZYX" if "PhysicalSizeZ" in pixels else "YX")]
    return [float(pixels[key]) * _metres(pixels.get(f"{key}Unit", "µm")) for key in keys]


def _imagej(metadata: dict[str, Any], page: Any) -> list[float]:
    steps = metadata.get("spacing", 1), *_steps(page)  # ImageJ leaves out a spacing of 1
    units = [metadata.get(key, metadata["unit"]) for key in ("zunit", "yunit", "unit")]
    return [abs(step) * _metres(unit) for step, unit in zip(steps, units)]


def _zeiss(metadata: dict[str, Any]) -> list[float]:
    _, size, unit = metadata.get("ap_image_pixel_size") or metadata["ap_pixel_size"]
    return 2 * [size * _metres(unit)]


def _hitachi(sidecar: Path) -> list[float]:
    with sidecar.open("rb") as file:
        notes = as_text(file.read(2**14))
    sizes = re.findall(r"(?ms)\[SemImageFile\].*^PixelSize=([\d.]+)", notes)
    return 2 * [float(size) * 1e-9 for size in sizes]


def _resolution(page: Any) -> list[float]:
    unit = {2: 0.0254, 3: 1e-2, 4: 1e-3, 5: 1e-6}[page.tags.valueof("ResolutionUnit", 2)]
    size = [step * unit for step in _steps(page)]
    dpi = 0.0254 / size[1]
    for_print = dpi < (1201 if unit == 0.0254 else 101) or any(
        math.isclose(dpi, usual, rel_tol=0.005) for usual in _PRINT_DPI
    )
    return [] if for_print else size
