"""One run that parts in two at the first intervention that is tested."""

import copy
from dataclasses import replace

import pandas as pd

from scenarios.scenario import Scenario


def simulate_pair(scenario: Scenario, kept: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The streams with all the scenario's interventions, and with only the first ``kept``.

    They share all before the others begin, and go on with the same random numbers, so only those
    make them differ.
    """
    tested = scenario.interventions[kept:]
    start = min(each.at for each in tested)
    control = replace(scenario, interventions=scenario.interventions[:kept]).model()
    control.advance(start)
    treated = copy.deepcopy(control)
    treated.plan(tested)
    streams = []
    for model in (treated, control):
        model.advance((scenario.steps or 0) - start)
        streams.append(model.datacollector.get_model_vars_dataframe())
    return streams[0], streams[1]
