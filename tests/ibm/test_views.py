"""Mesa's own tools see the compiled world as they see the agents."""

import copy

import mesa
import pytest

from ibm import FoodWeb, FoodWebModel, Plant, Predator

WEB = FoodWeb({"bee": ["rose"], "hare": ["grass"], "fox": ["hare", "bee"]}, mutualists=["bee"])
TRAIT = {"hare": {"pace": {"start": 1, "spread": 0.2, "mutation": 0.1}}}


def model_on(engine, **arguments):
    return FoodWebModel(WEB, engine=engine, rng=3, size=9, immigration_rate=0.02, **arguments)


def stream_of(model):
    return model.datacollector.get_model_vars_dataframe()


def described(cell):
    return [(agent.species, agent.energy, agent.cell.coordinate) for agent in cell.agents]


@pytest.mark.parametrize("heritable", [None, TRAIT])
def test_the_views_follow_the_same_individuals_as_the_agents(heritable):
    models = [model_on(engine, heritable=heritable) for engine in ("agents", "compiled")]
    for model in models:
        model.advance(4)
    grids = [model.grid for model in models]
    twins = {}
    for step in range(12):
        for real, view in zip(*(grid.all_cells for grid in grids), strict=True):
            assert described(real) == described(view)
            for agent, seen in zip(real.agents, view.agents, strict=True):
                assert twins.setdefault(agent, seen) is seen
        for model in models:
            if step == 5:
                model.intervene(add={"bee": 5}, remove="fox")
            model.step()
    assert (
        len(set(twins.values())) == len({view.unique_id for view in twins.values()}) == len(twins)
    )
    assert all((agent.cell is None) == (view.cell is None) for agent, view in twins.items())
    unseen = model_on("compiled", heritable=heritable)
    unseen.advance(9)
    unseen.intervene(add={"bee": 5}, remove="fox")
    unseen.advance(7)
    assert stream_of(unseen).equals(stream_of(models[1]))


def test_agent_reporters_and_queries_agree():
    found = []
    for engine in ("agents", "compiled"):
        model = model_on(engine, heritable=TRAIT)
        collector = mesa.DataCollector(
            agent_reporters={"energy": "energy"}, agenttype_reporters={Predator: {"e": "energy"}}
        )
        for _ in range(3):
            model.step()
            collector.collect(model)
        hares = model.agents.select(lambda agent: agent.species == "hare")
        found.append(
            (
                sorted(collector.get_agent_vars_dataframe()["energy"]),
                sorted(collector.get_agenttype_vars_dataframe(Predator)["e"]),
                sorted(hares.get("pace")),
                model.agents.groupby("species").count(),
                len(model.agents.select(agent_type=Plant)),
                len(model.grid.agents),
                len(list(model.grid[4, 4].neighborhood.agents)),
            )
        )
    assert found[0] == found[1] and all(found[0])


def test_writing_energy_or_a_trait_acts_as_it_does_on_agents():
    models = [model_on(engine, heritable=TRAIT) for engine in ("agents", "compiled")]
    for model in models:
        model.advance(3)
        model.agents.select(lambda agent: agent.species in ("rose", "fox")).set("energy", 11)
        model.agents.select(lambda agent: agent.species == "hare").set("pace", 5)
    models.append(copy.deepcopy(models[1]))
    for model in models:
        model.advance(5)
    assert all(stream_of(model).equals(stream_of(models[0])) for model in models)
    assert stream_of(models[0])["hare.pace.mean"][4] > 4


def test_any_other_change_of_a_view_fails_clearly():
    model = model_on("compiled")
    agent, cell = next(iter(model.agents)), model.grid[0, 0]
    for change in (
        agent.remove,
        agent.step,
        lambda: setattr(agent, "species", "fox"),
        lambda: agent.move_to(cell),
        lambda: cell.add_agent(agent),
        lambda: Plant(model, "grass", cell, 9.0),
        model.remove_all_agents,
    ):
        with pytest.raises(ValueError, match=r"are views.*engine='agents'"):
            change()
    with pytest.raises(ValueError, match="energy must be a number"):
        agent.energy = -1
    model.intervene(remove=agent.species)
    model.step()
    with pytest.raises(ValueError, match="has died"):
        _ = agent.energy
