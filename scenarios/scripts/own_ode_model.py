"""Define an equation model of your own, run it, and see what inference makes of it."""

import numpy as np

from inference.fitting import fit
from odes import Model, bifurcations, gillespie


def grazing(
    algae: float, grazer: float, r: float = 1.0, K: float = 50.0, a: float = 0.02, m: float = 0.2
) -> tuple[float, ...]:
    """The rate of each event. Species come first, then parameters with their defaults."""
    meals = a * algae * grazer
    return r * algae, r * algae**2 / K, meals, meals / 2, m * grazer


model = Model(
    grazing,
    ["algae.births", "algae.deaths", "algae.eaten_by.grazer", "grazer.births", "grazer.deaths"],
)


def main() -> None:
    """Print the model's equilibria, and a fit to each of two runs beside the true strengths."""
    for equilibrium in model.equilibria():
        print(equilibrium.abundances.round(3), "stable" if equilibrium.stable else "unstable")
    (threshold,) = bifurcations(model, over="K", values=[5, 50])
    print(f"The grazer persists above K = {threshold:.1f}")

    start, times = {"algae": 50, "grazer": 2}, np.linspace(0, 60, 601)
    print("True strengths:", model.strengths([20, 30]).round(4), sep="\n")
    print("Fitted without noise:", fit(model.integrate(start, times)), sep="\n")

    # The stream counts individuals, 1,000 to a unit, so the strengths are 1,000 times smaller.
    counted = gillespie(model, start, times, size=1000, seed=1)
    print("Fitted to individuals:", fit(counted), sep="\n")


if __name__ == "__main__":
    main()
