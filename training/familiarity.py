"""Map the streams of training, so that `discover` can tell when one lies outside them."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2

from inference.discovery.networks import Networks
from training.examples import Example

CLUSTERS = 24
# Added to each cluster's variances, so that a statistic that is constant there may still vary.
SLACK = 0.03
# The share of held-out streams that count as familiar.
FAMILIAR = 0.99


def familiarity(
    scaling: dict[str, np.ndarray], seen: Sequence[Example], held_out: Sequence[Example], seed: int
) -> dict[str, np.ndarray]:
    """Clusters of the species' statistics, and the novelty that few held-out streams exceed."""

    def standardised(example: Example) -> np.ndarray:
        return (example.species - scaling["species centre"]) / scaling["species spread"]

    points = np.vstack([standardised(example)[:2] for example in seen])
    _, labels = kmeans2(points, CLUSTERS, minit="points", seed=seed)
    clusters = [points[labels == label] for label in np.unique(labels)]
    covariances = np.array([np.cov(each.T, ddof=0) for each in clusters])
    axes = np.linalg.cholesky(np.linalg.inv(covariances + SLACK * np.eye(points.shape[1])))
    centres = np.array([each.mean(axis=0) for each in clusters])
    arrays = {
        "cluster centres": centres.astype(np.float16),
        "cluster axes": axes.astype(np.float16),
    }
    judge = Networks({name: array.astype(float) for name, array in arrays.items()})
    novelties = [judge.novelty(standardised(example)[None]) for example in held_out]
    return arrays | {"familiar": np.array(np.quantile(novelties, FAMILIAR))}
