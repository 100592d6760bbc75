"""See how the two-species estimates settle as the sample grows longer, or denser."""

from inference import Stream, fit
from scenarios import load_scenario


def main(size: int = 200, steps: int = 10_000) -> None:
    scenario = load_scenario("two-species").changed(size=size, steps=steps)
    stream = Stream(scenario.simulate()).discard(scenario.discard)

    print("effect of the herbivore on the plant")
    print(f"{'samples':>8} {'from the start':>15} {'spread evenly':>15}")
    for count in (100, 300, 1000, 3000):
        by_length = fit(stream.head(count)).interactions[0, 1]
        by_frequency = fit(stream.sample(count)).interactions[0, 1]
        print(f"{count:>8} {by_length:>15.3g} {by_frequency:>15.3g}")


if __name__ == "__main__":
    main()
