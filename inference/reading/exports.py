"""What the exports of NetLogo's BehaviorSpace and of ``mesa.batch_run`` add to a table."""

import numpy as np
import pandas as pd

from inference.reading.cells import listing
from inference.reading.options import Options
from inference.reading.table import Table


def model_reporters(table: Table, options: Options) -> Table:
    """Leave out an export's parameters and agents, unless the options may refer to them."""
    names = list(table.columns)
    if {"RunId", "Step", "AgentID"} <= set(names) and options.names is None:
        # batch_run repeats the model's reporters on the row of every agent.
        repeated = pd.DataFrame({key: table[key] for key in ("RunId", "Step")}).duplicated()
        table.remarks.append("left out the agent reporters")
        return table.without(names[names.index("AgentID") :]).take(np.flatnonzero(~repeated))
    if {"[run number]", "[step]"} <= set(names) and not (options.replicate or options.covariates):
        parameters = names[names.index("[run number]") + 1 : names.index("[step]")]
        if parameters:
            table.remarks.append(f"left out the parameters {listing(parameters, 4)}")
        return table.without(parameters)
    return table
