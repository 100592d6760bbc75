"""The files that each command may write, so that a clash can be refused before the work starts.

A name that is missing here is checked all the same, but only once the work is done.
"""

import re
from collections.abc import Iterable

PROVENANCE, REPORT = "provenance.json", "report.html"
MANIFEST = "study.json"  # marks the folder of a sweep, an experiment or a study
SUMMARY = "summary.json"  # marks one finished study

# By command, or by command and option. A figure may go on in NAME-2.png and so forth.
RESULTS = {
    "read": "abundances.csv samples.csv stream.csv series.png",
    "discover": "likeliest.csv links.csv pairs.csv terms.csv web.graphml evidence.png web.png",
    "compare": "best_links.csv candidates.csv links.csv rates.csv replicates.csv terms.csv "
    "weights.csv web.graphml best.png errors.png populations.png predictions.png webs.png",
    "fit": "by_species.csv discounted.csv interaction_matrix.csv process_correlation.csv "
    "residuals.csv site_levels.csv smoothed.csv terms.csv fit.png interactions.png "
    "populations.png residuals.png",
    "fit forecast": "forecast.csv outlook.csv forecast.png",
    "fit hold_out": "backtest.csv backtest_scores.csv backtest.png",
    "fit rates": "rates.csv rates.png",
    "fit rotation": "rotation.csv rotation.png",
    "forecast": "outlook.csv scores.csv species_scores.csv values.csv weights.csv forecast.png "
    "scores.png",
    "plan": "best_design.csv designs.csv links.csv recall.png",
    "experiment": "effects.csv futures.png",
    "sweep": "design.csv runs.csv summary.csv abundances.png",
    "study": "claims.csv studies.csv",
}


def result_names(command: str, options: Iterable[str] = ()) -> set[str]:
    """What the command may write with these options, apart from further pages of figures."""
    keys = [command, *(f"{command} {option}" for option in options)]
    return {PROVENANCE, REPORT, *(name for key in keys for name in RESULTS.get(key, "").split())}


def first_page(name: str) -> str:
    """``fit.png`` for ``fit-2.png``, and any other name as it is."""
    return re.sub(r"-\d\d?\.png$", ".png", name)
