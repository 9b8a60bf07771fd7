"""One pattern and one volume, in the forms that people really save. Each form writes a path."""

import json
import struct
import zlib

import h5py
import numpy as np
import tifffile
from PIL import Image
from scipy import io, ndimage, sparse

_FIELD = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(6, 44, 37)), (1, 3, 3))
VOLUME = (_FIELD > 0).astype(np.uint8)
BITS = VOLUME[0]
GREY = BITS * np.uint8(255)
STACK = VOLUME * np.uint8(255)


def painted(*colours, dtype=np.uint8, phases=BITS):
    return np.array(colours, dtype)[phases]


def picture(mode=None, pixels=GREY, **options):
    return lambda path: Image.fromarray(pixels).convert(mode).save(path, **options)


def frames(pixels, mode=None, **options):
    first, *rest = (Image.fromarray(one).convert(mode) for one in pixels)
    return lambda path: first.save(path, save_all=True, append_images=rest, **options)


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def pages(*each):
    def write(path):
        with tifffile.TiffWriter(path) as file:
            for pixels, options in each:
                file.write(pixels, **options)

    return write


def array(values):
    return lambda path: np.save(path, values)


def matlab(variables, **options):
    return lambda path: io.savemat(path, variables, **options)


def raw(data):
    return lambda path: path.write_bytes(data.encode() if isinstance(data, str) else data)


def rows(separator, cell=str, values=BITS, start="", end="\n"):
    return "".join(
        start.format(i) + separator.join(map(cell, row)) + end
        for i, row in enumerate(values.tolist())
    )


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(width, height, depth, colour_type, data):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    body = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(data)) + chunk(b"IEND", b"")
    return raw(b"\x89PNG\r\n\x1a\n" + body)


def deep_png(colour_type, *colours):
    lines = b"".join(b"\0" + row.tobytes() for row in painted(*colours, dtype=">u2"))
    return png(*BITS.shape[::-1], 16, colour_type, lines)


def white_first_palette(bits=BITS, **options):
    def write(path):
        image = Image.fromarray(1 - bits).convert("P")
        image.putpalette([255, 255, 255, 0, 0, 0])
        image.save(path, **options)

    return write


def matlab_73(**variables):
    """Lay out HDF5 as MATLAB does: a block of text first, the axes reversed, classes by name."""

    def put(parent, name, value):
        if isinstance(value, dict):
            node, kind = parent.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif sparse.issparse(value):
            node, kind = parent.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["data"] = value.data
            node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        else:
            node = parent.create_dataset(name, data=np.atleast_2d(value).T)
            kind = {"uint8": "logical", "uint16": "char"}.get(node.dtype.name, "double")
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    def write(path):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")

    return write


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["scan/image"], file["scan/voltage"] = BITS, 5.0


INVERTING = np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))
RGB = painted((90, 0, 20), (250, 220, 0))
NUMBERS = ",".join(map(str, range(BITS.shape[1])))
NAMES = ",".join(f'"V{i}"' for i in range(BITS.shape[1]))
PLAIN = {"metadata": None}

IMAGES = {
    "grey.png": picture(),
    "one-bit.png": picture("1"),
    "rgb.png": picture(pixels=RGB),
    "rgba.png": picture("RGBA"),
    "equal-brightness.png": picture(pixels=painted((255, 0, 0), (0, 130, 0))),
    "black-in-alpha.png": picture(pixels=painted((0, 0, 0, 255), (0, 0, 0, 0))),
    "white-in-alpha.png": picture(pixels=painted((255, 0), (255, 255))),
    "no-alpha-at-all.png": picture(pixels=painted((0, 0, 0, 0), (9, 9, 9, 0))),
    "white-first-palette.png": white_first_palette(),
    "clear-black.png": white_first_palette(transparency=1),
    "clear-white.gif": white_first_palette(transparency=0),
    "sixteen-bit.png": picture(pixels=BITS * np.uint16(30000) + 9000),
    "sixteen-bit-rgb.png": deep_png(2, (256, 256, 256), (257, 257, 257)),
    "sixteen-bit-rgba.png": deep_png(6, (0, 1, 0, 65535), (9, 9, 8, 65535)),
    "sixteen-bit-alpha.png": deep_png(4, (0, 65535), (1, 65535)),
    "Probe 3 (µm) é.PNG": picture(),
    "really-a-png.tif": picture(format="PNG"),
    "one-bit.bmp": picture("1"),
    "rgba.bmp": picture("RGBA"),
    "palette.gif": picture("P"),
    "lossless.jp2": picture(),
    "lossless.webp": picture(pixels=RGB, lossless=True),
    "binary.pbm": picture("1"),
    "ascii.pbm": raw("P1\n# 1 is black\n37 44\n" + rows("", values=1 - BITS)),
    "binary.pgm": picture(),
    "ascii.pgm": raw("P2\r\n37 # wide\r\n44\r\n1\r\n" + rows(" ", end="\r\n")),
    "twelve-bit.pgm": raw(b"P5 37 44 4095\n" + painted(255, 256, dtype=">u2").tobytes()),
    "colour.ppm": picture(pixels=RGB),
    "plain.tif": tiff(GREY),
    "big-tiled.tif": tiff(GREY, bigtiff=True, tile=(16, 16), compression="zlib", byteorder=">"),
    "lzw.tif": picture(compression="tiff_lzw"),
    "lzw-rgb.tif": picture(pixels=RGB, compression="tiff_lzw", tiffinfo={317: 2}, strip_size=999),
    "lzw-sixteen-bit.tif": picture(pixels=painted(255, 256, dtype="u2"), compression="tiff_lzw"),
    "lzw-float.tif": picture("F", compression="tiff_lzw", tiffinfo={317: 3}),
    "lzw-palette.tif": white_first_palette(compression="tiff_lzw"),
    "packbits.tif": picture("1", compression="packbits"),
    "group3.tif": picture("1", compression="group3"),
    "group4.tif": picture("1", compression="group4"),
    "group4-min-is-white.tif": picture("1", compression="group4", tiffinfo={262: 0}),
    "min-is-white.tif": tiff(255 - GREY, photometric="miniswhite"),
    "one-bit-min-is-white.tif": tiff(BITS == 0, photometric="miniswhite"),
    "signed-min-is-white.tif": tiff(painted(5, -128, dtype="i1"), photometric="miniswhite"),
    "inverting-palette.tif": tiff(255 - GREY, photometric="palette", colormap=INVERTING),
    "imagej-inverting.tif": tiff(255 - GREY, imagej=True, colormap=INVERTING),
    "float.tif": tiff(BITS * np.float32(2e-9) - np.float32(1e-9)),
    "rgb.tif": tiff(RGB),
    "planar.tif": tiff(np.moveaxis(RGB, -1, 0), photometric="rgb", planarconfig="separate"),
    "cmyk.tif": picture("CMYK", RGB),
    "alpha.tif": picture(pixels=painted((0, 255), (0, 0))),
    "premultiplied.tif": tiff(painted((0, 0, 0, 255), (9, 9, 9, 9)), extrasamples=["assocalpha"]),
    "imagej-channels.tif": tiff(np.moveaxis(RGB, -1, 0), imagej=True, metadata={"axes": "CYX"}),
    "thumbnail-first.tif": pages((RGB[::4, ::4], {"subfiletype": 1}), (GREY, {})),
    "pyramid.tif": pages(*((GREY[::n, ::n], PLAIN) for n in (1, 2, 4))),
    "bool.npy": array(BITS == 1),
    "spins.npy": array(2 * BITS.astype(">i4") - 1),
    "column-major.npy": array(np.asfortranarray(BITS)),
    "batch-of-one.npy": array(GREY[None, ..., None]),
    "rgb.npy": array(RGB),
    "rgba.npy": array(painted((0, 0, 1, 1), (1, 1, 0, 1), dtype=float)),
    "one-array.npz": lambda path: np.savez_compressed(path, image=BITS, step=2, notes=[{}]),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csr_array(BITS)),
    "logical.mat": matlab({"A": BITS == 1, "dx": 0.5, "x": np.arange(37), "name": "rock"}),
    "with-colour-map.mat": matlab({"X": BITS, "map": np.ones((64, 3))}, do_compression=True),
    "sparse.mat": matlab({"A": sparse.csc_array(BITS * 1.0)}),
    "struct.mat": matlab({"s": {"name": "rock", "scan": {"image": BITS, "dx": 2}}}),
    "cell.mat": matlab({"c": np.array([BITS, "rock"], object)}),
    "version-4.mat": matlab({"A": BITS * 1.0}, format="4"),
    "version-7.3.mat": matlab_73(A=BITS, dx=0.5, names=np.ones((9, 9), np.uint16)),
    "struct-7.3.mat": matlab_73(s={"image": BITS, "x": np.arange(9.0)}),
    "sparse-7.3.mat": matlab_73(A=sparse.csc_array(BITS * 1.0)),
    "plain.h5": hdf5,
    "commas.csv": raw(rows(",")),
    "comma-space.csv": raw(rows(", ", "{:.1f}".format, end=",\n\n")),
    "european.csv": raw(("sep=;\r\n" + rows(";", "{},00".format, end="\r\n")).encode("utf-8-sig")),
    "decimal-commas.txt": raw(rows(" ", "{},5".format)),
    "quoted-decimal-commas.csv": raw(rows(",", '"{},5"'.format)),
    "rows-in-one-cell.csv": raw(rows(",", start='"', end='"\n')),
    "unicode.txt": raw(rows("\t", end="\r\n").encode("utf-16")),
    "unmarked-unicode.txt": raw(rows("\t").encode("utf-16-be")),
    "old-mac.csv": raw(("Probe 3, 5 µm\r" + rows(",", end="\r")).encode("mac-roman")),
    "titled.csv": raw("BM 3 (annealed; 2 h),,,\nwidth,37\n,,,\n" + rows(",") + "\nEnd of data\n"),
    "offset.csv": raw(",,,\n" + rows(",", start=",,", end=",,\n")),
    "sizes-first.dat": raw("44 37\n" + rows("  ", start="   ")),
    "pandas.csv": raw(f",{NUMBERS}\n" + rows(",", start="{},")),
    "header-only.csv": raw(f"{NUMBERS}\n" + rows(",")),
    "index-only.csv": raw(rows(",", start="{},")),
    "named-corner.csv": raw(f"y\\x,{NUMBERS}\n" + rows(",", start="{}.5,")),
    "row-labels.csv": raw(f"row,{NUMBERS}\n" + rows(",", start="row {},")),
    "r.csv": raw(f'"",{NAMES}\n' + rows(",", start='"{}",')),
    "r-table.txt": raw(NAMES.replace(",", " ") + "\n" + rows(" ", start='"{}" ')),
    "r-print.txt": raw(" [,1] [,2]\n" + rows(" ", start="[{},] ")),
    "all-quoted.csv": raw(rows(",", '"{}"'.format)),
    "text-numbers.json": raw(json.dumps(BITS.astype(str).tolist())),
    "booleans.csv": raw(rows(";", lambda bit: str(bool(bit)).upper())),
    "savetxt.dat": lambda path: np.savetxt(path, BITS, header="pattern 1 2 3", footer="end"),
    "octave.txt": raw("% rows: 44\n" + rows(" ", end=" % a row\n")),
    "digits.txt": raw("Target 3\n" + rows("")),
    "list.json": raw(json.dumps({"dx": 2, "image": BITS.tolist()}, indent=1)),
    "one-line.json": raw(json.dumps((BITS == 1).tolist())),
    "printed.txt": raw(np.array2string(BITS * 1.0, threshold=10**6)),
    "matlab.m": raw("A = [" + rows(" ", end=";\n") + "];"),
    "matlab-line.m": raw("A = [" + rows(",", end="; ") + "];"),
    "markdown.txt": raw(f"||{NUMBERS.replace(',', '|')}|\n|--|--:|\n" + rows("|", start="|{}|")),
    "tabs-and-spaces.txt": raw(rows(" ").replace("0 0", "0\t0")),
    "double-tabs.txt": raw(rows("\t\t")),
    "fortran.dat": raw(rows(" ", "{}.0D+00".format)),
}

LOSSY = {
    "grey.jpg": picture(quality=85),
    "progressive.jpg": picture(pixels=RGB, progressive=True),
    "cmyk.jpg": picture("CMYK", quality=90),
    "equal-brightness.jpg": picture(pixels=painted((255, 0, 0), (0, 140, 0)), quality=90),
    "with-preview.jpg": frames([GREY, GREY[::2, ::2]], format="MPO"),
    "lossy.webp": picture(quality=90),
    "jpeg.tif": picture(compression="jpeg"),
    "jpeg-rgb.tif": picture(pixels=RGB, compression="jpeg"),
    "jpeg-ycbcr.tif": picture("YCbCr", RGB, compression="jpeg"),
}

RGB_STACK = painted((90, 0, 20), (250, 220, 0), phases=VOLUME)
CHANNELS = np.moveaxis(RGB_STACK, -1, 1)
VOLUMES = {
    "plain.tif": tiff(STACK),
    "page-by-page.tif": pages(*((one, {}) for one in STACK)),
    "one-header.tif": tiff(STACK, truncate=True),
    "with-thumbnail.tif": pages((STACK, PLAIN), (GREY[::4, ::4], PLAIN)),
    "imagej.tif": tiff(STACK, imagej=True, metadata={"axes": "ZYX"}),
    "imagej-unnamed.tif": tiff(STACK, imagej=True),
    "imagej-one-header.tif": tiff(STACK, imagej=True, truncate=True),
    "imagej-channels.tif": tiff(CHANNELS, imagej=True, metadata={"axes": "ZCYX"}),
    "plain.ome.tif": tiff(STACK, metadata={"axes": "ZYX"}),
    "channels.ome.tif": tiff(
        CHANNELS.swapaxes(0, 1), photometric="minisblack", metadata={"axes": "CZYX"}
    ),
    "volumetric.tif": tiff(STACK, volumetric=True, tile=(16, 16, 16)),
    "rgb.tif": tiff(RGB_STACK),
    "lzw.tif": frames(STACK, compression="tiff_lzw"),
    "group4.tif": frames(STACK, "1", compression="group4"),
    "frames.gif": frames(STACK),
    "plain.npy": array(VOLUME),
    "nested.json": raw(json.dumps({"dx": [1, 2], "voxels": VOLUME.tolist()})),
    "rgb.npy": array(RGB_STACK),
    "plain.npz": lambda path: np.savez(path, VOLUME),
    "plain.mat": matlab({"V": VOLUME}),
    "version-7.3.mat": matlab_73(V=VOLUME),
}
