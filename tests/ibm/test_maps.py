"""Maps as GIS and drawing programs save them."""

import numpy as np
import pytest
import rasterio
from PIL import Image

from ibm import Habitat

ZONES = np.array([[1, 1, 2, 0], [0, 1, 2, 2], [0, 0, 2, 1]], dtype=np.uint8)
NUMBERS, COLOURS = {"reserve": 1, "fished": 2}, {"reserve": "#00A000", "fished": "#0000ff"}
RGB = np.array([[0, 0, 0], [0, 160, 0], [0, 0, 255]], dtype=np.uint8)[ZONES]
GREYS = np.array([0, 128, 255], dtype=np.uint8)[ZONES]
ON_WHITE = np.where(ZONES[..., None], RGB, 255).astype(np.uint8)
GRID = (
    "ncols 4\nnrows 3\nxllcorner 0.5\nyllcorner 0.5\ncellsize 25\nNODATA_value -9999\n"
    "1 1 2 -9999\n0 1 2 2\n-9999 0 2 1\n"
)


def geotiff(path, values, palette=None, **options):
    bands = values.reshape(-1, *ZONES.shape)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    place = rasterio.Affine(25, 0, 100, 0, -25, 900)
    with rasterio.open(path, "w", dtype=bands.dtype, transform=place, **shape, **options) as file:
        file.write(bands)
        if palette:
            file.write_colormap(1, palette)
    return path


def with_palette(colours):
    """Its first colour is not the one of no habitat."""
    image = Image.fromarray((ZONES + 1) % 3)
    image.putpalette([part for colour in colours for part in colour])
    return image


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        GRID.upper().replace("\n", " \r\n"),
        GRID.replace("\nnrows", "\n  \nnrows"),
        GRID.replace("-9999", "-3.4028234663852886e+38"),
        GRID.replace("0 1 2 2", "NA 1,0 2 2"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_ascii_grid(tmp_path, text, encoding):
    (tmp_path / "bay.txt").write_bytes(text.encode(encoding))
    assert Habitat(tmp_path / "bay.txt", regions=NUMBERS) == Habitat(ZONES, regions=NUMBERS)


def test_a_geotiff_s_no_data_is_no_habitat_and_its_palette_only_colours_it(tmp_path):
    palette = {0: (255, 255, 255), 1: (0, 0, 0), 2: (9, 9, 9)}
    for values, options in [
        (np.where(ZONES, ZONES, 255).astype(np.uint8), {"nodata": 255}),
        (np.where(ZONES, ZONES, np.nan), {"compress": "lzw"}),
        (ZONES, {"palette": palette}),
    ]:
        path = str(geotiff(tmp_path / "bay.tif", values, **options))
        np.testing.assert_array_equal(Habitat(path, regions=NUMBERS).zones, ZONES)
        np.testing.assert_array_equal(Habitat(path).zones, ZONES > 0)


@pytest.mark.parametrize(
    ("name", "image", "options", "regions"),
    [
        *((f"rgb.{ending}", Image.fromarray(RGB), {}, COLOURS) for ending in ("png", "bmp", "tif")),
        ("alpha.png", Image.fromarray(np.dstack([ON_WHITE, 255 * ZONES.clip(0, 1)])), {}, COLOURS),
        ("keyed.png", Image.fromarray(ON_WHITE), {"transparency": (255, 255, 255)}, COLOURS),
        *(
            (name, with_palette([(0, 0, 255), nothing, (0, 160, 0)]), options, COLOURS)
            for name in ("palette.png", "palette.gif")
            for nothing, options in (((0, 0, 0), {}), ((255, 255, 255), {"transparency": 1}))
        ),
        ("grey.png", Image.fromarray(GREYS), {}, {"reserve": 128, "fished": 255}),
        ("grey.png", Image.fromarray(GREYS), {}, {"reserve": "#808080", "fished": "#ffffff"}),
        ("grey.png", Image.fromarray(GREYS).convert("RGBA"), {}, {"reserve": 128, "fished": 255}),
        ("grey.png", Image.fromarray(GREYS).convert("LA"), {}, {"reserve": 128, "fished": 255}),
        ("deep.png", Image.fromarray(GREYS * np.uint16(257)), {}, {"a": "#808080", "b": "#ffffff"}),
    ],
)
def test_an_image(tmp_path, name, image, options, regions):
    image.save(tmp_path / name, **options)
    np.testing.assert_array_equal(Habitat(tmp_path / name, regions=regions).zones, ZONES)
    np.testing.assert_array_equal(Habitat(tmp_path / name).zones, ZONES > 0)


@pytest.mark.parametrize("ending", ["png", "tif", "bmp"])
def test_an_image_of_one_bit(tmp_path, ending):
    Image.fromarray(ZONES > 0).save(path := tmp_path / f"bay.{ending}")
    for regions in (None, {"sea": "#ffffff"}):
        np.testing.assert_array_equal(Habitat(path, regions=regions).zones, ZONES > 0)


def test_rows_of_digits_are_magnified():
    habitat = Habitat(["112.", ".122", "0021"], regions=NUMBERS, magnify=2)
    np.testing.assert_array_equal(habitat.zones, np.kron(ZONES, np.ones((2, 2))))
    with pytest.raises(ValueError, match="row 2 of the map holds 'x'"):
        Habitat(["11", "1x"])
    with pytest.raises(ValueError, match="20,000 × 20,000 cells"):
        Habitat(["1"], magnify=20_000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ncols 4\nnrows 3", "ncols 20000\nnrows 20000", "the map has 20,000 × 20,000 cells"),
        ("0 1 2 2", "0 1 7 2", "the map holds the value 7, first in row 2 and column 3"),
        ("0 1 2 2", "x 1 2 2", "line 8: 'x' is not a number"),
        ("0 1 2 2", "0 1 2 2 2", "it has 13 values, and its header says 3 × 4"),
        ("1 1 2 -9999\n0 1 2 2\n-9999 0 2 1", "0 " * 12, "the map has no habitat"),
        ("ncols", "The bay\nncols", "an ASCII grid must be plain text"),
        ("nrows 3", "nrows three", "an ASCII grid must be plain text"),
        (GRID, '<VRTDataset rasterXSize="1" rasterYSize="1"/>', "it is not an ESRI ASCII grid"),
    ],
)
def test_a_wrong_grid_is_refused_with_its_name(tmp_path, old, new, message):
    (tmp_path / "bay.asc").write_text(GRID.replace(old, new))
    with pytest.raises(ValueError, match=f"bay.asc: {message}"):
        Habitat(tmp_path / "bay.asc", regions=NUMBERS)


def test_a_wrong_image_is_refused(tmp_path):
    for name in ("bay.png", "bay.jpg"):
        Image.fromarray(RGB).save(tmp_path / name)
    (tmp_path / "cut.png").write_bytes((tmp_path / "bay.png").read_bytes()[:50])
    geotiff(tmp_path / "two.tif", np.array([ZONES, ZONES]))
    for name, regions, message in [
        ("bay.png", {"reserve": "#00a000"}, "colour #0000ff, first in row 1 and column 3"),
        ("bay.png", NUMBERS, "give each region as a colour"),
        ("bay.png", {"reserve": "green"}, "all as colours such as"),
        ("bay.jpg", None, "a JPEG blurs"),
        ("cut.png", None, "cut.png: it is damaged"),
        ("two.tif", None, "it has 2 bands"),
        ("none.png", None, "none.png: there is no such file"),
    ]:
        with pytest.raises(ValueError, match=message):
            Habitat(tmp_path / name, regions=regions)
