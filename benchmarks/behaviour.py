"""The speed of the user's own rules on both engines, and the time to compile one."""

import time
from statistics import median
from typing import Any

from benchmarks.landscapes import nanoseconds, seconds
from benchmarks.yardstick import FOOD_CHAIN, report, yardstick_rate
from ibm import FoodWebModel
from ibm.compiled.kernel import kernel

ROUNDS = 3


def wary(me: Any, cell: Any) -> float:
    """Keep away from enemies, and go for food when hungry."""
    return 0.02 if cell.enemies else float(1.0 + cell.food * (me.energy < 11))


def main() -> None:
    """Every animal of the 200 × 200 food chain moves by the rule."""
    seconds(FOOD_CHAIN, 1, size=4)
    rules = {name: {"move": wary} for name in ("herbivore", "predator")}
    start = time.process_time()
    FoodWebModel(FOOD_CHAIN, size=4, rules=rules).step()
    took = time.process_time() - start
    report("compiling a first rule", f"{took:.2f} s", "under 2 s", took < 2)
    versions = len(kernel().signatures)  # type: ignore[attr-defined]
    report("versions of the engine", str(versions), "1", versions == 1)

    rounds = [
        (
            nanoseconds(FOOD_CHAIN, 10, engine="agents", rules=rules),
            nanoseconds(FOOD_CHAIN, 10, rules=rules),
            nanoseconds(FOOD_CHAIN, 1000, rules=rules),
            nanoseconds(FOOD_CHAIN, 1000),
            1e9 / yardstick_rate(),
        )
        for _ in range(ROUNDS)
    ]
    agents, short, ruled, plain, wolf_sheep = map(median, zip(*rounds, strict=True))
    gain = agents / short
    report("agents / compiled, on the same 10 steps", f"{gain:,.0f}", "at least 150", gain >= 150)
    print(f"over 1,000 steps: {ruled:.0f} ns for each individual's step, {plain:.1f} with no rule")
    print(f"WolfSheep / compiled with the rule: {wolf_sheep / ruled:,.0f}")


if __name__ == "__main__":
    main()
