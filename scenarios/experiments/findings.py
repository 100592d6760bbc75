"""What an experiment has to show."""

from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from scenarios.experiments.result import Experiment

HEADINGS = {
    "species": "species",
    "ratio": "ratio",
    "lower": "lower",
    "upper": "upper",
    "clear": "clear",
    "predicted": "GLV predicted",
    "dies_out_treated": "dies_out_treated",
    "dies_out_control": "dies_out_control",
}
CAPTIONS = {
    "effects": "The ratio is the mean abundance in the treated runs over that in the controls, "
    "with that species' own 95% interval. “Clear” allows for the number of species: an "
    "intervention that does nothing shows a clear effect in at most one experiment in 20. "
    "“Dies out” is the share of runs in which the species is absent at some step.",
    "futures": "A line is the mean over replicates, and its band runs from their 10th to their "
    "90th percentile. A species with a clear effect is named in bold, with its ratio.",
}


def experiment_findings(experiment: Experiment) -> Findings:
    """The effects in words, the two futures and the table."""
    scenario, start = experiment.scenario, experiment.start
    return Findings(
        title=f"Experiment on {scenario.name}",
        conclusion=experiment.summary,
        facts={"replicates": experiment.replicates, "at": start, "steps": scenario.steps},
        tables={"effects": experiment.effects},
        brief={"effects": HEADINGS},
        figures={"futures": experiment.plot},
        captions=CAPTIONS,
        remarks=uncoded(
            notes=[
                f"The means are over steps {start + 1:,} to {scenario.steps:,}.",
                "The GLV (generalised Lotka–Volterra model) is fitted to the first replicate. Its "
                "predictions are often wrong, and are shown only because the truth is known here.",
            ]
        ),
        provenance={
            **scenario.provenance(),
            "kept_interventions": [each.table() for each in experiment.kept] or None,
            "replicates": experiment.replicates,
        },
    )
