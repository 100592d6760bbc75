"""Both engines against the WolfSheep yardstick, each other and the release."""

from statistics import median

from benchmarks.release import released
from benchmarks.yardstick import report, timed_run, yardstick_rate

ROUNDS = 3
FULL_RUN = 10_000
AGENTS_RUN = 20


def rate(steps: int, engine: str) -> float:
    """Updates of individuals per second on the 200 × 200 food chain."""
    seconds, updates = timed_run(steps, engine=engine)
    return updates / seconds


def main() -> None:
    """Take turns at each measurement, so that a change in the machine's speed hits all alike."""
    with released() as call:
        rounds = [
            (
                yardstick_rate(),
                rate(FULL_RUN, "compiled"),
                call(rate, FULL_RUN, "compiled"),
                rate(AGENTS_RUN, "agents"),
                call(rate, AGENTS_RUN, "agents"),
                rate(AGENTS_RUN, "compiled"),
            )
            for _ in range(ROUNDS)
        ]
    yardstick, compiled, released_compiled, agents, released_agents, compiled_short = map(
        median, zip(*rounds, strict=True)
    )
    print(f"Updates per second, median of {ROUNDS}:")
    print(f"  WolfSheep {yardstick:,.0f}, agents {agents:,.0f}, compiled {compiled:,.0f}")
    print(f"compiled / agents, on the same {AGENTS_RUN} steps: {compiled_short / agents:,.0f}")
    for name, measured, target in (("compiled", compiled, 2500), ("agents", agents, 1)):
        ratio = measured / yardstick
        report(f"{name} / yardstick", f"{ratio:,.1f}", f"at least {target:,}", ratio >= target)
    print(f"compiled, time / the release's: {released_compiled / compiled:.2f}")
    print(f"agents, time / the release's: {released_agents / agents:.2f}")


if __name__ == "__main__":
    main()
