"""The state-space forms, as members of the ensemble."""

from contextlib import suppress

import numpy as np

from inference.fitting import StateSpace
from inference.fitting.model import Form, ModelSpec
from inference.forecasting.ensemble.task import ForecastTask
from inference.priors import Priors
from inference.series.abundances import covariate_values
from inference.stats.poisson_lognormal import mean_log
from inference.stream import Array, Stream
from inference.topology import Topology

# The most species that each form is tried on, and how many of the latest rows it learns from. A
# fit costs the cube of the species, and more in continuous time. Larger communities have too many
# terms for these forms to add to the shrunken regression.
LIMITS = {
    Form.GOMPERTZ: (6, 500),
    Form.RICKER: (5, 500),
    Form.GLV: (5, 200),
    Form.HOLLING: (3, 120),
}
# A forecast gains nothing from the last digits of the terms. The latest rows may lack some sites,
# and it fits too often to try more than one model.
ESTIMATOR = StateSpace(rounds=3, site_levels=False, shared_noise=0, discount_outliers=False)


def state_space_forms(task: ForecastTask) -> dict[str, Array]:
    """The forecast of each form that is quick to fit to this many species."""
    forms = [form for form, (most, _) in LIMITS.items() if len(task.stream.species) <= most]
    stream = _with_foreseen_covariates(task) if forms else task.stream
    return {f"state-space {form}": _forecast(task, stream, form) for form in forms}


def _forecast(task: ForecastTask, stream: Stream, form: Form) -> Array:
    species = stream.species
    model = ModelSpec(
        species,
        Topology.full(species),
        Priors(),
        stream.covariates,
        task.season,
        form=form,
        observation=task.observation,
    )
    past = stream.take(np.flatnonzero(task.training)[-LIMITS[form][1] :])
    rows = np.maximum.accumulate(np.vstack([task.origins, task.targets.T]))
    times = np.vstack([stream.time[task.origins], task.times.T])
    # A form that these rows defeat has no forecast, and the other members go on without it.
    with suppress(ValueError), np.errstate(all="ignore"):
        if states := (estimate := ESTIMATOR.estimate(past, model)).states:
            covariates, offsets = covariate_values(stream)[rows], task.coming_offsets.swapaxes(0, 1)
            ahead = states.predict(stream, task.origins, times, covariates, offsets=offsets)
            mean, variance = (each[1:].swapaxes(0, 1) for each in ahead)
            if not task.counts:
                return mean
            # The other members forecast the logs of the counts, which Poisson noise lowers.
            offset, extra = np.log(task.efforts), estimate.by_species["observation_error"] ** 2
            return mean_log(mean + offset - extra / 2, np.sqrt(variance + extra)) - offset
    return np.full((*task.times.shape, len(species)), np.nan)


def _with_foreseen_covariates(task: ForecastTask) -> Stream:
    """The equations need a covariate all the way, so they get only those that are known ahead."""
    stream = task.stream
    starts = [span.start for span in stream.spans]
    measured = ~np.isnan(stream.covariate_values) & task.training[:, None]
    everywhere = np.logical_or.reduceat(measured, starts).all(axis=0)
    names = np.array(stream.covariates, dtype=str)[task.foreseen & everywhere].tolist()
    narrowed = Stream(stream.to_frame(), species=stream.species, covariates=names)
    narrowed.effort = stream.effort
    return narrowed
