"""Simulate a food web, keep only its abundances, and find out again who eats whom."""

from pathlib import Path

from ibm import FoodWeb, simulate
from inference import Stream, discover


def main(size: int = 200, steps: int = 6_000, out: Path = Path("discovered-web.png")) -> None:
    """Print the web found beside the true one, and save its drawing."""
    web = FoodWeb(
        {"rabbit": ["grass"], "caterpillar": ["nettle"], "fox": ["rabbit", "caterpillar"]}
    )
    table = simulate(web, steps, seed=1, size=size)
    discovery = discover(Stream(table[["time", *web.species]]).discard(steps // 5))
    print(discovery)

    found = {(link.resource, link.consumer) for link in discovery.links}
    print(f"\nMissed: {sorted(set(web.links) - found)}. False: {sorted(found - set(web.links))}.")
    discovery.plot().savefig(out)


if __name__ == "__main__":
    main()
