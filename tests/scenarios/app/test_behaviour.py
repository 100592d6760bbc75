"""Rules and heritable traits in the app."""

import numpy as np

from scenarios import load_scenario
from scenarios.app.charts import LiveCharts
from scenarios.app.kinds import kinds_of
from scenarios.app.player import LiveRun
from scenarios.app.repeating import compare_command, document_of, scenario_text
from scenarios.app.settings import typed_settings, with_settings


def test_typed_constants_reach_the_run_its_chart_and_what_repeats_it(tmp_path):
    original = load_scenario("wariness")
    assert "capture_probability" not in typed_settings(original)
    typed = {"size": "15", "rules.vole.cost": "0.1", "heritable.vole.wariness.start": "0.5"}
    ran = with_settings(original, typed_settings(original) | typed)
    assert "--set rules.vole.cost=0.1" in compare_command("wariness", original, ran)
    (tmp_path / "saved.toml").write_text(scenario_text(document_of("wariness"), ran))
    assert load_scenario(tmp_path / "saved.toml").optional_parts() == ran.optional_parts()
    assert ran.optional_parts() != original.optional_parts()

    run = LiveRun(ran)
    run.requests.append({"at": 5, "remove": "vole"})
    run.advance(10)
    kinds = kinds_of(ran.web)
    charts = LiveCharts(kinds, {}, heritable=ran.heritable)
    charts.png(run.frame.recent, kinds[:2])
    drawn, (low, high) = (
        charts.axes["traits"].lines[0].get_ydata(),
        charts.axes["traits"].get_ylim(),
    )
    assert low < 0.4 < drawn[0] < high <= 1 and np.isnan(drawn[-1])
