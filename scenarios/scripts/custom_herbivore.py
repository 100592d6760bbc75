"""Subclass the herbivore so that it looks before it moves, and see what that does to the web."""

from typing import Any

import pandas as pd
from mesa.discrete_space import Cell

from ibm import FoodWeb, FoodWebModel, Herbivore


class WaryHerbivore(Herbivore):
    """Picks again, once, if the cell that it picked holds something that eats it."""

    def pick_cell(self) -> Cell:
        cell = super().pick_cell()
        if any(not other.rooted and other.eats(self) for other in cell.agents):
            return super().pick_cell()
        return cell


def main(size: int = 50, steps: int = 400) -> None:
    web = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
    settings: dict[str, Any] = {"size": size, "immigration_rate": 1e-3, "rng": 1}
    models = {
        "standard": FoodWebModel(web, **settings),
        "wary": FoodWebModel(
            web, engine="agents", agent_classes={"herbivore": WaryHerbivore}, **settings
        ),
    }
    means = {}
    for name, model in models.items():
        model.advance(steps)
        frame = model.datacollector.get_model_vars_dataframe()
        means[name] = frame.loc[steps // 5 :, [*web.species, "herbivore.eaten_by.predator"]].mean()
    print("Means for each step, with standard and with wary herbivores:")
    print(pd.DataFrame(means).round(1))


if __name__ == "__main__":
    main()
