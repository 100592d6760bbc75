"""The inference panels on the SolaraViz page of a Mesa model that knows nothing of food webs.

Start it with: solara run scenarios.scripts.own_model_app
"""

import mesa
import solara
from mesa.visualization import Slider, SolaraViz, make_plot_component

from inference import Topology
from scenarios.app import make_comparison_component, make_discovery_component


class Rabbit(mesa.Agent):
    """Breeds while there is room, and is caught more often the more foxes there are."""

    def step(self) -> None:
        meadow = self.model
        if self.random.random() < meadow.hunting * meadow.counts["fox"] / 1000:
            self.remove()
            if self.random.random() < 0.5:
                Fox(meadow)
        elif self.random.random() < 0.2 * (1 - meadow.counts["rabbit"] / 2000):
            Rabbit(meadow)


class Fox(mesa.Agent):
    """Dies by chance."""

    def step(self) -> None:
        if self.random.random() < 0.1:
            self.remove()


class Meadow(mesa.Model):
    """Rabbits and foxes that mix freely."""

    def __init__(self, hunting: float = 0.6, rng: int = 1) -> None:
        super().__init__(rng=rng)
        self.hunting = hunting
        Rabbit.create_agents(self, 600)
        Fox.create_agents(self, 150)
        self.datacollector = mesa.DataCollector(
            {"rabbit": lambda m: m.counts["rabbit"], "fox": lambda m: m.counts["fox"]}
        )
        self.count()

    def step(self) -> None:
        self.agents.shuffle_do("step")
        self.count()

    def count(self) -> None:
        kinds = self.agents_by_type
        self.counts = {"rabbit": len(kinds[Rabbit]), "fox": len(kinds[Fox])}
        self.datacollector.collect(self)


CANDIDATES = {"linked": Topology.from_links([("rabbit", "fox")]), "apart": Topology.from_links([])}
COMPONENTS = [
    make_plot_component(["rabbit", "fox"]),
    make_discovery_component(truth=[("rabbit", "fox")], page=1),
    make_comparison_component(CANDIDATES, page=2),
]


@solara.component
def Page() -> None:
    """The model is made here, not at the top of the file, so that each tab has its own."""
    SolaraViz(
        solara.use_memo(Meadow, []),
        components=COMPONENTS,
        model_params={"hunting": Slider("Hunting", 0.6, 0.1, 1.0, 0.1)},
        render_interval=51,
    )
