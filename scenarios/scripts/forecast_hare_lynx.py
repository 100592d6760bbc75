"""Fit the hare and lynx pelts, test the model on years that it has not seen, and forecast."""

from importlib import resources

from inference import Topology, backtest, fit, forecast, phase_rotation, read


def main() -> None:
    stream = read((resources.files("scenarios") / "data" / "hare-lynx.csv").read_bytes())
    predation = Topology.from_links([("hare", "lynx")], self_terms=False)
    fitted = fit(stream, predation, method="trajectory")

    print(fitted, end="\n\n")
    print(phase_rotation(stream), end="\n\n")
    print(backtest(fitted, hold_out=0.3), end="\n\n")
    print(forecast(fitted, 5))


if __name__ == "__main__":
    main()
