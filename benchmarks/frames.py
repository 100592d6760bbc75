"""Frames a second of the app in headless Chromium, early and late in a run at 200 × 200.

The scenario is the app's first, five-species, on the compiled engine with 20 steps a frame. A frame
counts when the page has decoded a new image of the charts. The app holds itself to 15 frames a
second, which could hide a slowdown, so the server's CPU time for each frame is shown as well.
"""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import expect

from benchmarks.browser import FOODWEB, chromium, serving
from benchmarks.yardstick import report

EARLY, LATE = 100, 10_000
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


def measure() -> dict[int, list[tuple[float, float]]]:
    """The results of `play` at both steps, for each repeat."""
    results: dict[int, list[tuple[float, float]]] = {EARLY: [], LATE: []}
    command = [*FOODWEB, "app", "--port", "0", "--no-open"]
    expect.set_options(timeout=300_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(command, Path(folder) / "log") as (address, process),
        chromium() as browser,
    ):
        page, server = (
            browser.new_page(viewport={"width": 1366, "height": 768}),
            psutil.Process(process.pid),
        )
        page.goto(address)
        page.get_by_label("Transient").fill(str(EARLY))
        for _ in range(REPEATS):
            page.get_by_role("button", name="Reset").click()
            expect(page.get_by_text("Press Reset")).to_be_hidden()
            expect(page.get_by_role("timer")).to_have_text("Step 0")
            results[EARLY].append(play(page, server, "Skip transient", EARLY))
            results[LATE].append(play(page, server, "Run to the end", LATE))
    return results


def main() -> None:
    """Print the medians beside their targets."""
    rates = {}
    for step, runs in measure().items():
        rates[step], cost = map(statistics.median, zip(*runs, strict=True))
        figure = f"{rates[step]:.1f} frames a second, {cost * 1000:.0f} ms of server CPU each"
        report(f"from step {step:,}", figure, "at least 5 a second", rates[step] >= 5)
    ratio = rates[LATE] / rates[EARLY]
    report("late over early", f"{ratio:.2f}", f"1, less {NOISE:.0%} for noise", ratio >= 1 - NOISE)


if __name__ == "__main__":
    main()
