import gc
from functools import cache
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
import typer
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

SLACK = 0.5  # Pixels by which the boxes of two labels may touch.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules have been imported, so its examples
# would depend on the tests that a worker ran before. It has no setting for this.
providers.is_local_module_file = lambda path: False
# With so many libraries loaded, Python's default spends a twentieth of the time seeking garbage.
gc.set_threshold(50_000, 20, 20)
# Typer would build every command anew, from its signature, at each call of the command line.
typer.main.get_command = cache(typer.main.get_command)

# The browser tests are the longest files, and the first compiles the engine. Meanwhile the other
# workers take tests that need no engine, so that it is compiled once. Every other long file comes
# next, so that short ones make up the end and the workers finish together.
FIRST = (
    "tests/scenarios/app/browser/test_watch.py",
    "tests/scenarios/app/browser/test_your_data.py",
    "tests/scenarios/app/browser/",
    "tests/training/",
    "tests/inference/fitting/test_cases.py",
    "tests/inference/forecasting/",
    "tests/odes/",
    "tests/docs/",
    "tests/release/",
    "tests/scenarios/",
    "tests/ibm/",
    "tests/inference/showing/",
)


def pytest_collection_modifyitems(items):
    def place(item):
        return next((at for at, start in enumerate(FIRST) if item.nodeid.startswith(start)), 99)

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()  # Or each full search for garbage goes through all the libraries again.


@pytest.fixture(scope="session")
def shared():
    """The folder of reference and field data, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference and field data (../shared) are not on this machine")
    return folder


@pytest.fixture
def foodweb(capsys):
    """Run the command line in this process; returns ``status``, ``out`` and ``err``."""
    from scenarios.cli.main import run

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            run([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=captured.out, err=captured.err)

    return call


@pytest.fixture
def unrendered(monkeypatch):
    """A report's figures are made, but not turned into pixels, which takes most of their time.

    It is for tests that look at no picture, where others render the same kinds of figure.
    """

    def blank(figure, provenance):
        if callable(figure):
            figure()
        return bytes(24)

    monkeypatch.setattr("inference.showing.report.to_png", blank)


@pytest.fixture
def overlapping_labels():
    """Draws a figure, and lists the texts that overlap each other or are cut off by its edge."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
    from matplotlib.path import Path as Outline
    from matplotlib.transforms import Affine2D, Bbox

    def check(figure):
        canvas, drawn = FigureCanvasAgg(figure), []
        draw_text = RendererAgg.draw_text

        # Only drawing tells which of an axis's labels are shown. A label's lines come one by one.
        def record(renderer, context, x, y, line, font, angle, ismath=False, mtext=None):
            width, height, descent = renderer.get_text_width_height_descent(line, font, ismath)
            place = Affine2D().rotate_deg(angle).translate(x, renderer.height - y)
            if line.strip():
                box = Bbox.from_bounds(0, -descent, width, height).padded(-SLACK)
                corners = place.transform(box.corners()[[0, 1, 3, 2, 0]])
                drawn.append((line, Outline(corners, closed=True)))
            draw_text(renderer, context, x, y, line, font, angle, ismath, mtext)

        with mock.patch.object(RendererAgg, "draw_text", record):
            canvas.draw()
        labels = [(line, outline, outline.get_extents()) for line, outline in drawn]
        assert labels, "the figure has no text"
        cut = [
            f"{line!r} is cut off"
            for line, _, box in labels
            if figure.bbox.count_contains(box.corners()) < 4
        ]
        return cut + [
            f"{one[0]!r} overlaps {other[0]!r}"
            for one, other in combinations(labels, 2)
            if one[2].overlaps(other[2]) and one[1].intersects_path(other[1])
        ]

    return check
