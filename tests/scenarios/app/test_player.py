import threading

import pytest

from scenarios import load_scenario
from scenarios.app.player import Player

SMALL = load_scenario("food-chain").changed(size=12)


@pytest.mark.parametrize("moment", ["force_update", "Player.pause"])
def test_a_click_that_comes_as_the_step_of_another_ends_is_done(monkeypatch, moment):
    player, later = Player(SMALL), ["herbivore"]

    def click(*_):
        while later:
            player.intervene(remove=later.pop())
        if moment == "Player.pause":
            player.order.set(None)

    player.work(SMALL, None, threading.Event())
    monkeypatch.setattr(f"scenarios.app.player.{moment}", click)
    player.intervene(remove="predator")
    while order := player.order.value:
        player.work(SMALL, order, threading.Event())
    run = player.run.value
    assert (player.problem.value, run.frame.step) == ("", 2)
    assert run.extinction_notice() == "Removed: herbivore, predator."
