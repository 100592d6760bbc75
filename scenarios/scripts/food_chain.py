"""Build a food chain, step the Mesa model, fit the true web and compare it with rivals."""

from ibm import FoodWeb, FoodWebModel
from inference import Stream, Topology, compare, fit


def main(size: int = 200, steps: int = 10_000) -> None:
    web = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
    model = FoodWebModel(web, size=size, immigration_rate=1e-4, rng=1)
    for _ in range(steps):
        model.step()

    stream = Stream(model.datacollector.get_model_vars_dataframe()).discard(steps / 5)
    chain = Topology.from_links(web.links)
    print(fit(stream, chain))

    candidates = {
        "chain": chain,
        "all links": Topology.full(web.species),
        "two grazers": Topology.from_links([("plant", "herbivore"), ("plant", "predator")]),
    }
    comparison = compare(stream, candidates, reference=chain, window=1000)
    print(comparison.table[["candidate", "weight", "max_re", "baseline_max_re"]])


if __name__ == "__main__":
    main()
