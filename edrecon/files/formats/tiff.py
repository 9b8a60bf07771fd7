"""TIFF: which pages make the image, and what their samples mean."""

import math
from collections import Counter
from typing import Any

import numpy as np

from edrecon.common.images import MAX_CELLS, Array, size_text
from edrecon.files.formats import colour, pictures, pixel_size, tiff_samples
from edrecon.files.formats.quiet import without_stderr
from edrecon.files.formats.scan import DAMAGED, Raster, Source

_MIN_IS_WHITE, _RGB, _PALETTE, _CMYK, _YCBCR, _LAB = 0, 2, 3, 5, 6, 8
_PREMULTIPLIED, _ALPHA = 1, 2
_JPEG = (6, 7)


def read(source: Source) -> Raster:
    import tifffile

    # Without these flags, pages that tifffile would read as bare frames keep their own tags.
    with tifffile.TiffFile(source.path, is_scanimage=False, is_lsm=False) as tiff:
        first: Any = tiff.pages[0]
        stated = (tiff.imagej_metadata or {}).get("images", 1)
        source.admit((first.imagedepth, first.imagelength, first.imagewidth))
        if "channels" not in (tiff.imagej_metadata or {}):
            source.admit((stated, first.imagelength, first.imagewidth))
        pages, notes = _pages(source, tiff)
        page = pages[0]
        count, channels = _layout(source, tiff, pages)
        if count < stated and not notes:
            raise source.fault(DAMAGED)
        depth = count * page.imagedepth
        source.admit((depth // channels, page.imagelength, page.imagewidth))
        _check_whole(source, tiff, pages)

        if count > len(pages):  # one page stands for a run of them
            samples = tiff.series[0].asarray().reshape(depth, *page.shaped[2:])
            pixels = _shown(page, samples)
        else:
            pixels = colour.stack((_read_page(source, one) for one in pages), depth)
        if channels > 1:
            pixels = _merged(pixels, tiff.series[0], channels)
            notes += (f"merged {channels} channels",)

        orientation = page.tags.valueof(pictures.ORIENTATION, 1)
        size = pixel_size.from_tiff(tiff, page, source.path)
        if size and orientation in (5, 6, 7, 8):
            size = (*size[:-2], size[-1], size[-2])
        if page.compression in _JPEG:  # Pillow has turned these already
            return Raster(pixels, True, size, notes)
        return Raster(pictures.upright(pixels, orientation), False, size, notes)


def _pages(source: Source, tiff: Any) -> tuple[list[Any], tuple[str, ...]]:
    """Return the pages of the image, without thumbnails, pyramid levels and masks."""
    every, cells = [], Counter[tuple[int, int]]()
    for page in tiff.pages:
        every.append(page)
        if not (page.is_reduced or page.is_mask):
            shape = page.imagelength, page.imagewidth
            cells[shape] += math.prod(shape)
            # Stop early in a long stack, unless its pages may be channels.
            if cells[shape] > MAX_CELLS and not (tiff.is_imagej or tiff.is_ome):
                source.admit((len(tiff.pages), *shape))
    pages = [page for page in every if not (page.is_reduced or page.is_mask)]
    if not pages:  # a file of previews alone, or of pages that are wrongly marked
        pages = every
        for page in pages:
            cells[page.imagelength, page.imagewidth] += page.imagelength * page.imagewidth
    height, width = max(cells, key=cells.__getitem__)
    for other in cells.keys() - {(height, width)}:
        if 0.75 < math.prod(other) / (height * width) < 1 / 0.75:
            raise source.fault(
                f"has pages of {size_text((height, width))} and of {size_text(other)}; "
                "crop them to one size, or save the one you want"
            )
    pages = [page for page in pages if (page.imagelength, page.imagewidth) == (height, width)]
    others = len(every) - len(pages)
    note = "left out a thumbnail" if others == 1 else f"left out {others} thumbnails"
    return pages, (note,) if others else ()


def _layout(source: Source, tiff: Any, pages: list[Any]) -> tuple[int, int]:
    """Return how many planes there are, and how many of them are channels of one slice."""
    if not (tiff.is_imagej or tiff.is_ome or tiff.is_shaped):
        return len(pages), 1
    series = tiff.series[0]
    if series.keyframe.shape != pages[0].shape or series.is_multifile:
        return len(pages), 1
    outer = [
        (axis, side)
        for axis, side in zip(series.axes, series.shape)
        if side > 1 and axis not in series.keyframe.axes
    ]
    count = max(len(pages), series.size // pages[0].size)
    channels = dict(outer).get("C", 1)
    if len(outer) == 1 and channels > 4:  # slices, under the name that tifffile gives by default
        channels = 1
    if len(outer) - (channels > 1) > 1:
        raise source.fault("holds a series of volumes; save one of them")
    if count > len(pages) > 1:
        raise source.fault(DAMAGED)
    return count, channels


def _check_whole(source: Source, tiff: Any, pages: list[Any]) -> None:
    """Refuse a truncated file, of which tifffile would give the pages that are left."""
    file = tiff.filehandle
    file.seek(tiff.pages.next_page_offset)
    link = file.read(tiff.tiff.offsetsize)
    ends = [int.from_bytes(link, "little" if tiff.byteorder == "<" else "big")]
    for page in pages:
        ends.append(max(page.dataoffsets) + 1)
        if page.compression != 1:  # some instruments overstate the length of plain data
            ends.append(max(map(sum, zip(page.dataoffsets, page.databytecounts))))
    if max(ends) > file.size or ends[0] > file.size - 14:
        raise source.fault(DAMAGED)


def _read_page(source: Source, page: Any) -> Array:
    if page.compression not in _JPEG:
        return _shown(page, tiff_samples.read(source, page))
    from PIL import Image

    with without_stderr(), source.path.open("rb") as file, Image.open(file) as picture:
        picture.seek(page.index)
        return pictures.channels(picture)[None]


def _shown(page: Any, samples: Array) -> Array:
    """Turn (z, y, x, sample) into grey or RGB, with alpha if there is any."""
    kind = page.photometric if "PhotometricInterpretation" in page.tags else 1
    top = 1 if samples.dtype.kind == "f" else 2**page.bitspersample - 1
    count = {_RGB: 3, _YCBCR: 3, _LAB: 3, _CMYK: 4}.get(kind, 1)
    pixels, extra = samples[..., :count], samples[..., count:]
    role = page.extrasamples[0] if extra.size and page.extrasamples else None

    if kind == _PALETTE and page.colormap is not None:
        table = page.colormap.T
        if page.bitspersample <= 8:  # some programs store 8-bit colours unscaled
            table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        pixels = colour.compact(table)[pixels[..., 0].astype(f"u{pixels.itemsize}", copy=False)]
    elif kind == _MIN_IS_WHITE:
        pixels = top - pixels if pixels.dtype.kind in "uf" else ~pixels
    elif kind == _CMYK:
        light = (top - pixels[..., 3:]) / np.float32(top)
        pixels = np.concatenate(
            [((top - pixels[..., [c]]) * light).astype(samples.dtype) for c in range(3)], axis=-1
        )
    elif kind in (_YCBCR, _LAB):
        pixels = pixels[..., :1]
    elif count == 1 and extra.size and role not in (_PREMULTIPLIED, _ALPHA):
        pixels = _as_colour(samples)

    if role == _PREMULTIPLIED:
        cover = np.maximum(extra[..., :1] / np.float32(top), np.float32(1e-9))
        pixels = np.minimum(pixels / cover + 0.5 * (top > 1), top).astype(pixels.dtype)
    if role in (_PREMULTIPLIED, _ALPHA):
        pixels = np.concatenate([pixels, extra[..., :1]], axis=-1)
    if page.bitspersample < 8 and kind != _PALETTE:
        pixels = pixels * np.uint8(255 // top)
    return colour.compact(pixels)


def _as_colour(channels: Array) -> Array:
    """Show up to three channels as red, green and blue, and more as their mean."""
    if channels.shape[-1] > 3:
        return channels.mean(axis=-1, keepdims=True, dtype=np.float32)
    return np.pad(channels, [(0, 0)] * 3 + [(0, 3 - channels.shape[-1])])


def _merged(planes: Array, series: Any, channels: int) -> Array:
    inner = series.axes[series.axes.index("C") + 1] == "Y"
    shape = (-1, channels) if inner else (channels, -1)
    grouped = planes.max(axis=-1).reshape(*shape, *planes.shape[1:3])
    return _as_colour(np.moveaxis(grouped, int(inner), -1))
