"""A map as a grid of numbers: from an array, rows of text, an ASCII grid, or an image.

A colour is the number 0xRRGGBB, so that black is 0, which is no habitat.
"""

import codecs
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MAX_SIDE = 40_000  # Slots are numbered in 32 bits.
MAX_CELLS = 100_000_000
# GDAL's names. Many of its other formats can point to further files, or to the network.
FORMATS = ["GTiff", "PNG", "GIF", "BMP"]
GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",  # Nor are files beside the map opened.
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # With it, a PNG that is cut short reads without an error.
}
JPEG = b"\xff\xd8\xff"
HEAD = 2000  # bytes, which hold any header
ASCII_HEADER = re.compile(rb"(ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata_value)[ \t]+(\S+)")
NO_NUMBER = re.compile(rb"(?<!\S)(?![-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan)(?!\S))\S+")
NO_COLOURS = "it holds numbers and no colours, so give each region as a number"
BAD_HEADER = (
    "an ASCII grid must be plain text with no title: a line each for ncols, nrows and any "
    "NODATA_value, with its number, and then the values"
)
HALF_OPAQUE = 128
PLACES = np.array([2**16, 2**8, 1], dtype=np.uint32)  # of red, green and blue in a colour


def check_shape(rows: int, columns: int) -> None:
    """Refuse a map that is too large."""
    if max(rows, columns) > MAX_SIDE or rows * columns > MAX_CELLS:
        raise ValueError(
            f"the map has {rows:,} × {columns:,} cells; the limit is {MAX_CELLS:,} in all and "
            f"{MAX_SIDE:,} a side. Resample it to larger cells, or cut out a part"
        )


def given_grid(given: ArrayLike) -> np.ndarray:
    """The numbers in an array or in rows of text, with 0 where there is none."""
    if isinstance(given, list | tuple) and all(isinstance(row, str) for row in given):
        given = [_digits(str(row), number) for number, row in enumerate(given, 1)]
    try:
        grid = np.asanyarray(given)
    except ValueError:
        raise ValueError("the map's rows are not all of one length") from None
    if grid.ndim != 2 or grid.dtype.kind not in "biuf":
        raise ValueError(f"a map must be a file, or rows and columns of numbers, not {given!r:.80}")
    check_shape(*grid.shape)
    grid = np.ma.filled(grid, 0)
    return np.where(np.isnan(grid), 0, grid) if grid.dtype.kind == "f" else grid


def _digits(row: str, number: int) -> list[int]:
    if other := re.search(r"[^0-9.]", row):
        raise ValueError(
            f"row {number:,} of the map holds {other[0]!r}; write a digit for each cell, or a full "
            "stop for no habitat"
        )
    return list(map(int, row.replace(".", "0")))


def read_grid(file: str | os.PathLike[str], colours: bool | None) -> np.ndarray:
    """The numbers in a file, with 0 where it has no data or is transparent.

    Args:
        file: An ESRI ASCII grid, a GeoTIFF or an image. No file beside it is read.
        colours: Whether the regions are given as colours or as numbers; None if there are none.
    """
    if not (path := Path(file).expanduser().absolute()).is_file():
        raise ValueError("there is no such file")
    with path.open("rb") as opened:
        head = opened.read(HEAD)
    if ASCII_HEADER.match(_ascii(head).lstrip()):
        if colours:
            raise ValueError(NO_COLOURS)
        return _ascii_cells(path, dict(ASCII_HEADER.findall(_ascii(head))))

    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(**GDAL_OPTIONS),
            rasterio.DatasetReader(str(path), driver=FORMATS) as dataset,
        ):
            check_shape(*dataset.shape)
            grid = _values(dataset, colours)
            grid[dataset.dataset_mask() < HALF_OPAQUE] = 0
    except rasterio.RasterioIOError as error:
        raise ValueError(_unreadable(head, error)) from None
    return given_grid(grid)


def _ascii(data: bytes) -> bytes:
    """Text in lower case with decimal points, without a byte-order mark or the zeros of UTF-16."""
    text = data.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16).lower()
    return text.replace(b",", b".").replace(b"nan", b"na").replace(b"na", b"nan")  # R writes NA.


def _ascii_cells(path: Path, header: dict[bytes, bytes]) -> np.ndarray:
    """NumPy reads these. GDAL would take a word for 0, and shear a grid with a value too many."""
    try:
        rows, columns = int(header[b"nrows"]), int(header[b"ncols"])
        no_data = float(header.get(b"nodata_value", 0))
    except (KeyError, ValueError):
        raise ValueError(BAD_HEADER) from None
    check_shape(rows, columns)
    text = _ascii(path.read_bytes())
    text = ASCII_HEADER.sub(b"", text[:HEAD]) + text[HEAD:]
    if text.translate(None, b"0123456789- \t\r\n") and (other := NO_NUMBER.search(text)):
        line = 1 + text.count(b"\n", 0, other.start())
        raise ValueError(f"line {line:,}: {other[0][:40].decode('latin-1')!r} is not a number")
    if len(cells := np.fromstring(text, sep=" ")) != rows * columns:
        raise ValueError(
            f"it has {len(cells):,} values, and its header says {rows:,} × {columns:,}"
        )
    return given_grid(np.where(cells == no_data, 0, cells).reshape(rows, columns))


def _values(dataset: Any, colours: bool | None) -> np.ndarray:
    kinds = [each.name for each in dataset.colorinterp if each.name != "alpha"]
    if kinds == ["palette"]:
        indices, palette = dataset.read(1), np.array(list(dataset.colormap(1).values()))
        # In a GIS a palette only colours the classes in, but a picture has only its colours.
        if colours or (colours is None and dataset.transform.is_identity):
            meanings = palette[:, :3].astype(np.uint32) @ PLACES
        else:
            meanings = np.arange(len(palette), dtype=indices.dtype)
        return (meanings * (palette[:, 3] >= HALF_OPAQUE)).take(indices, mode="clip")
    if len(kinds) == 1:
        return _levels(dataset, 1) * PLACES.sum(dtype=np.uint32) if colours else dataset.read(1)
    if kinds != ["red", "green", "blue"]:
        raise ValueError(f"it has {dataset.count} bands; save one band, or red, green and blue")
    red, green, blue = (_levels(dataset, band) for band in (1, 2, 3))
    if colours is not False:
        return red * PLACES[0] + green * PLACES[1] + blue
    if (red != green).any() or (red != blue).any():
        raise ValueError('it is in colour, so give each region as a colour, such as "#00a000"')
    return red


def _levels(dataset: Any, band: int) -> np.ndarray:
    """A band of an image, from 0 to 255 however many bits it has."""
    levels = dataset.read(band)
    if levels.dtype.kind != "u":
        raise ValueError(NO_COLOURS)
    bits = int(dataset.tags(band, "IMAGE_STRUCTURE").get("NBITS", 8 * levels.itemsize))
    return (levels if bits == 8 else (levels * (255 / (2**bits - 1))).round()).astype(np.uint32)


def _unreadable(head: bytes, error: Exception) -> str:
    if head.startswith(JPEG):
        return "a JPEG blurs its colours, so its cells cannot be told apart; draw it as a PNG"
    if b"ncols" in _ascii(head):
        return BAD_HEADER
    if error.__cause__:
        return f"it is damaged or cut short ({str(error.__cause__).rstrip('.')})"
    return "it is not an ESRI ASCII grid, a GeoTIFF, or a PNG, GIF or BMP image"
