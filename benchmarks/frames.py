"""Frames a second of the app in headless Chromium, at 200 × 200 cells and 20 steps a frame.

The app's first scenario, five-species, is timed early and late in a run, and sixty-species beside
the food chain. A frame counts when the page has decoded a new image of the charts. The app holds
itself to 15 frames a second, which could hide a slowdown, so the server's CPU time for each frame
is shown as well.
"""

import statistics
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import expect

from benchmarks.browser import FOODWEB, chromium, serving
from benchmarks.yardstick import report

EARLY, CHARTS_FULL, LATE = 100, 2000, 10_000
FRAMES = 25  # 500 steps, over which the time axis moves once.
REPEATS = 3
NOISE = 0.1

TIME_FRAMES = """frames => new Promise(done => {
    const times = [];
    document.querySelector(".fw-charts img").onload = () => {
        times.push(performance.now());
        if (times.length > frames) done((times[frames] - times[0]) / 1000);
    };
    [...document.querySelectorAll("button")].find(b => b.innerText.includes("Play")).click();
})"""


def play(page: Any, server: psutil.Process, jump: str, step: int) -> tuple[float, float]:
    """Frames a second, and the server's CPU seconds a frame, playing on from a step."""
    page.get_by_role("button", name=jump).click()
    expect(page.get_by_role("timer")).to_have_text(f"Step {step:,}")
    expect(page.get_by_role("button", name="Play")).to_be_enabled()
    start = sum(server.cpu_times()[:2])
    seconds = page.evaluate(TIME_FRAMES, FRAMES)
    spent = sum(server.cpu_times()[:2]) - start
    page.get_by_role("button", name="Pause").click()
    return FRAMES / seconds, spent / (FRAMES + 1)


@contextmanager
def opened() -> Iterator[tuple[Any, psutil.Process]]:
    """The app's page, and its server."""
    command = [*FOODWEB, "app", "--port", "0", "--no-open"]
    expect.set_options(timeout=300_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(command, Path(folder) / "log") as (address, process),
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(address)
        yield page, psutil.Process(process.pid)


def reset(page: Any, transient: int) -> None:
    """Start again, with this transient."""
    page.get_by_label("Transient").fill(str(transient))
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_text("Press Reset")).to_be_hidden()
    expect(page.get_by_role("timer")).to_have_text("Step 0")


def early_and_late(page: Any, server: psutil.Process) -> None:
    """The first scenario at two steps."""
    early, late = [], []
    for _ in range(REPEATS):
        reset(page, EARLY)
        early.append(play(page, server, "Skip transient", EARLY))
        late.append(play(page, server, "Run to the end", LATE))
    first, last = rate(f"from step {EARLY:,}", early), rate(f"from step {LATE:,}", late)
    ratio = last / first
    report("late over early", f"{ratio:.2f}", f"1, less {NOISE:.0%} for noise", ratio >= 1 - NOISE)


def small_and_large(page: Any, server: psutil.Process) -> None:
    """Three species and sixty, once the charts are full."""
    for name in ("food-chain", "sixty-species"):
        page.get_by_label("Scenario", exact=True).locator("..").click()
        page.get_by_role("option", name=name).click()
        expect(page.get_by_role("timer")).to_have_text("Step 0")
        runs = []
        for _ in range(REPEATS):
            reset(page, CHARTS_FULL)
            runs.append(play(page, server, "Skip transient", CHARTS_FULL))
        rate(name, runs)


def rate(name: str, runs: list[tuple[float, float]]) -> float:
    """Print the medians of `play` beside their target, and return that of the frames a second."""
    frames, cost = map(statistics.median, zip(*runs, strict=True))
    figure = f"{frames:.1f} frames a second, {cost * 1000:.0f} ms of server CPU each"
    report(name, figure, "at least 5 a second", frames >= 5)
    return frames


def main() -> None:
    """Measure both in one page."""
    with opened() as app:
        early_and_late(*app)
        small_and_large(*app)


if __name__ == "__main__":
    main()
