"""Draw docs/images/planning.png: the default plan for the food chain (about a CPU minute)."""

from pathlib import Path

from scenarios import plan

if __name__ == "__main__":
    result = plan("food-chain")
    print(result)
    result.plot().savefig(Path(__file__).parents[1] / "images" / "planning.png", dpi=110)
