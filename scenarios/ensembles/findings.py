"""What a sweep has to show."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.plots.style import panels, plain, species_colours
from inference.showing.findings import Findings
from inference.words import counted
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.result import Sweep

MAX_SPECIES_DRAWN = 10
DOTS = "A dot is one run's mean abundance after the transient."
CAPTIONS = {
    "summary": "Each species' mean abundance after the transient: its mean and standard deviation "
    "over replicates, and the share of runs in which the species was ever absent.",
    "design": "Each row of the design in its order, with every species' mean abundance after the "
    "transient, over replicates.",
    "runs": "Every run, with the seed that replays it and the file that holds its stream.",
    "abundances": f"{DOTS} A line joins the means over replicates and over any other varied "
    "setting.",
}


def sweep_findings(design: SweepDesign, saved: Sweep) -> Findings:
    """Mean abundances by run and by point of the grid."""
    species, varied = list(design.web.species), list(saved.varied)
    means, absent = np.empty((2, len(saved.table), len(species)))
    for row, run in enumerate(saved.table.to_dict("records")):
        discard = design.at({name: run[name] for name in varied}).discard
        frame = saved._read(run["file"])
        counts = frame[species].to_numpy()[frame["time"] >= discard]
        means[row], absent[row] = counts.mean(axis=0), (counts == 0).any(axis=0)

    each = saved.table.loc[saved.table.index.repeat(len(species)), varied]
    each = each.assign(species=species * len(means), mean=means.ravel(), absent=absent.ravel())
    summary = each.groupby([*varied, "species"], sort=False, as_index=False).agg(
        mean=("mean", "mean"), sd=("mean", "std"), absent_share=("absent", "mean")
    )
    by_run = pd.DataFrame(means, columns=[f"{name}.mean" for name in species])
    conclusion = [f"{counted(len(means), 'run')}: {counted(design.replicates, 'replicate')}"]
    tables = {"summary": summary, "runs": saved.table.join(by_run)}
    if design.rows:
        conclusion[0] += f" for each of the design's {counted(len(design.rows), 'row')}."
        by_point = tables["runs"].groupby(varied, as_index=False)[list(by_run)].mean()
        tables = {"design": pd.DataFrame(design.rows).merge(by_point, "left", on=varied), **tables}
    else:
        conclusion[0] += f" at each value of {' and '.join(varied)}." if varied else "."
    if lost := int(absent.any(axis=1).sum()):
        conclusion.append(f"In {lost:,} of them a species was absent at some step.")
    return Findings(
        title=f"Sweep of {design.scenario.name}",
        conclusion=conclusion,
        tables=tables,
        brief={"summary": {}} if design.rows else {},
        figures={"abundances": _plot_means(saved, means, species, joined=not design.rows)},
        captions=CAPTIONS | ({"abundances": DOTS} if design.rows else {}),
        provenance={
            "scenario": design.scenario.name,
            "replicates": design.replicates,
            "discard": design.scenario.discard,
            **design.settings(),
        },
    )


def _plot_means(saved: Sweep, means: np.ndarray, species: list[str], *, joined: bool) -> Figure:
    settings = saved.varied or ("replicate",)
    figure, axes = panels(len(settings), columns=2, size=(6.4, 3.6))
    colours = species_colours(species[:MAX_SPECIES_DRAWN])
    for panel, setting in zip(axes, settings, strict=True):
        values = saved.table[setting]
        for index, (name, colour) in enumerate(colours.items()):
            (drawn,) = panel.plot(values, means[:, index], ".", color=colour, alpha=0.5)
            if joined:
                line = pd.Series(means[:, index]).groupby(values).mean()
                (drawn,) = panel.plot(line.index, line, color=colour)
            drawn.set_label(plain(name))
        if saved.varied and 0 < 10 * values.min() <= values.max():
            panel.set_xscale("log")
        elif values.dtype.kind == "i":
            panel.locator_params(axis="x", integer=True)
        panel.set(xlabel=plain(setting), ylabel="mean abundance", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
