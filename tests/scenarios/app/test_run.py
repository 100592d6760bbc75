from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import load_scenario
from scenarios.app.charts import LiveCharts
from scenarios.app.kinds import kinds_of
from scenarios.app.player import STEPS_SHOWN, LiveRun
from scenarios.app.run_so_far import first_rows, latest_rows

SMALL = load_scenario("food-chain").changed(size=12, immigration_rate=0.01)
KINDS = kinds_of(SMALL.web)
PHASE = KINDS[0], KINDS[1]


@settings(max_examples=10)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4))
def test_frames_of_any_length_give_the_scenarios_stream(frames):
    run = LiveRun(SMALL)
    for steps in frames:
        run.advance(steps)
    stream = SMALL.changed(steps=sum(frames)).simulate()
    assert first_rows(run.model.datacollector, run.frame.step + 1).equals(stream)
    assert run.frame.abundance("plant") == stream["plant"].iloc[-1]


def test_an_interruption_stops_a_run_early():
    run = LiveRun(SMALL)
    run.advance(100_000, lambda: True)
    assert run.frame.step == 1


def test_a_row_that_is_half_collected_is_left_out():
    collector = SimpleNamespace(model_vars={"a": [1, 2, 3, 4], "b": [5, 6, 7]})
    rows = latest_rows(collector, 2)
    assert (rows["a"].tolist(), rows["b"].tolist()) == ([2, 3], [6, 7])


def test_an_extinction_with_immigration_is_not_the_end():
    run = LiveRun(SMALL.changed(abundances={"plant": 5}))
    assert run.extinction_notice().startswith("Died out: herbivore, predator. Immigrants may")
    assert not run.is_over
    assert LiveRun(SMALL).extinction_notice() == ""


def test_the_charts_of_a_long_run_hold_only_its_end():
    run, charts = LiveRun(SMALL), LiveCharts(KINDS, {})
    run.advance(3 * STEPS_SHOWN)
    assert len(run.frame.recent["time"]) == STEPS_SHOWN + 1
    charts.png(run.frame.recent, PHASE)
    stream = run.model.datacollector.get_model_vars_dataframe()
    time, herbivores = charts.axes["populations"].lines[1].get_data()
    assert np.array_equal(time, np.arange(2 * STEPS_SHOWN, 3 * STEPS_SHOWN + 1))
    assert np.array_equal(herbivores, stream["herbivore"][2 * STEPS_SHOWN :])
    assert charts.axes["deaths"].lines[0].get_ydata()[-1] == stream["plant.deaths"][-10:].mean()
    for panel in charts.axes.values():
        for line in panel.lines:
            corners = panel.viewLim.get_points()
            assert ((corners[0] <= line.get_xydata()) & (line.get_xydata() <= corners[1])).all()


def test_requests_are_granted_before_the_next_step_or_refused(monkeypatch):
    run = LiveRun(SMALL)
    run.requests.append({"add": {"plant": 1}})
    run.advance(3)
    assert run.refusal.startswith("Not done: cannot intervene at step 0: there is room for 0")
    run.requests.append({"remove": "predator"})
    monkeypatch.setattr("scenarios.app.player.REFUSAL_SECONDS", -1)
    run.advance(4)
    assert (run.refusal, run.extinction_notice()) == ("", "Removed: predator.")
    replayed = SMALL.changed(steps=7, interventions=run.schedule.interventions).simulate()
    assert first_rows(run.model.datacollector, 8).equals(replayed)

    charts = LiveCharts(KINDS, {})
    charts.png(run.frame.recent, PHASE)
    marks = [line for line in charts.axes["populations"].lines if line.get_marker() == "v"]
    assert [list(line.get_xdata()) for line in marks] == [[], [], [4]]


def test_a_frame_keeps_nothing_of_the_one_before():
    run, charts = LiveRun(SMALL), LiveCharts(KINDS, {})
    for steps in (0, 200, 1):
        run.advance(steps)
        image = charts.png(run.frame.recent, PHASE)
    assert image == LiveCharts(KINDS, {}).png(run.frame.recent, PHASE)
