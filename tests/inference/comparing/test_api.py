import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from inference import (
    Candidate,
    Priors,
    Stream,
    Topology,
    best_window,
    compare,
    fit,
    search_topologies,
)
from inference.comparing.findings import median_table
from inference.event_rates import RATES
from odes import GLV
from odes.demographic import run_with_demographic_noise

SPECIES = ("grass", "vole", "owl")
INTERACTIONS = np.array([[-0.2, -4, 0], [3, 0, -3], [0, 2, -0.1]]) * 1e-6
MODEL = GLV(SPECIES, -INTERACTIONS @ np.full(3, 2e4), INTERACTIONS)
CHAIN = Topology.from_links([("grass", "vole"), ("vole", "owl")])
CANDIDATES = {
    "all": Topology.full(SPECIES),
    "chain": CHAIN,
    "grazers": Topology.from_links([("grass", "vole"), ("grass", "owl")]),
    "searched": Candidate(best_stable=2),
}


def well_mixed(seed, steps=600):
    start = [3e4, 1e4, 3e4]
    return run_with_demographic_noise(MODEL, start, steps, producers=["grass"], seed=seed)


def with_bic(comparison):
    bic = {name: score.fit.bic for name, score in comparison.scores.items() if score.valid}
    return comparison.table.set_index("candidate").assign(bic=pd.Series(bic))


@pytest.fixture(scope="module")
def table():
    return well_mixed(1)


@pytest.fixture(scope="module")
def comparison(table):
    return compare(table, CANDIDATES, reference=CHAIN)


def test_in_a_glv_world_the_true_web_scores_as_its_baseline_and_a_wrong_one_worse(comparison):
    rows = comparison.table.set_index("candidate")
    assert rows.at["chain", "max_re"] < 0.15
    assert 0.4 < rows.at["chain", "ratio"] < 2.5
    assert rows.at["grazers", "max_re"] > 4 * rows.at["chain", "max_re"]
    assert rows.at["chain", "stable"] and rows.at["chain", "feasible"]
    assert comparison.scores["searched"].links == CHAIN.links
    assert rows.at["searched", "rank"] == rows.at["chain", "rank"] < rows.at["grazers", "rank"]


def test_without_counts_the_weights_rank_the_true_web_first(table):
    result = compare(table[["time", *SPECIES]], CANDIDATES)
    assert result.table["candidate"][0] == "chain"
    assert result.table["max_re"].isna().all()
    assert result.scores["searched"].status == "needs counts"


def test_the_reference_web_has_no_part_in_the_ranks(table, comparison):
    misled = compare(table, CANDIDATES, reference=CANDIDATES["grazers"])
    columns = ["candidate", "rank", "max_re"]
    pd.testing.assert_frame_equal(misled.table[columns], comparison.table[columns])


def test_scores_do_not_depend_on_column_order_or_the_unit_of_time(table, comparison):
    changed = table[table.columns[::-1]].assign(time=table["time"] * 24)
    result = compare(changed, CANDIDATES, reference=CHAIN)
    assert result.table["candidate"].tolist() == comparison.table["candidate"].tolist()
    assert_allclose(result.table["max_re"], comparison.table["max_re"], rtol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "status"),
    [
        (lambda table: table.head(3), "too short"),
        (lambda table: table.assign(owl=table["owl"] * (table["time"] < 0)), "extinct species"),
        (lambda table: table.assign(owl=7), "rank deficient"),
    ],
)
def test_an_invalid_fit_is_never_ranked(table, spoil, status):
    result = compare(spoil(table), CANDIDATES, reference=CHAIN)
    assert result.scores["chain"].status == status
    assert result.table[["rank", "max_re"]].isna().all(axis=None)


def test_medians_over_replicates_count_the_invalid_ones(table, comparison):
    other = compare(well_mixed(2), CANDIDATES, reference=CHAIN)
    broken = compare(table.assign(owl=7), CANDIDATES, reference=CHAIN)
    row = median_table([comparison, other, broken]).set_index("candidate").loc["chain"]
    assert row["status"] == "ok in 2 of 3"
    both = [run.scores["chain"].max_re for run in (comparison, other)]
    assert row["max_re"] == pytest.approx(np.mean(both))
    assert median_table([comparison, broken, broken])["rank"].isna().all()


def test_the_search_agrees_with_fitting_each_topology_alone(table):
    found = search_topologies(table, plants=["grass"])
    candidates = {str(row): Topology(links) for row, links in enumerate(found["links"])}
    alone = with_bic(compare(table, candidates, reference=CHAIN, unbounded=True))
    assert len(found) == 8
    for column in ("max_re", "bic", "stable", "feasible"):
        expected = alone.loc[list(candidates), column].astype(float)
        assert_allclose(found[column].astype(float), expected, rtol=1e-7)


def test_the_search_obeys_priors_and_its_limit(table):
    priors = Priors(required=[("vole", "owl")], forbidden=[("owl", "grass")])
    assert search_topologies(table, priors=priors)["links"].tolist() == [
        (("vole", "owl"),),
        CHAIN.links,
    ]
    wide = pd.DataFrame(np.ones((5, 30))).assign(time=range(5))
    with pytest.raises(ValueError, match="limit of 50,000"):
        search_topologies(wide)


@pytest.mark.parametrize("seed", range(3))
def test_the_best_window_is_the_one_that_trying_each_finds(seed):
    stream = Stream(well_mixed(seed, steps=90))

    def error(window):
        midpoints = (window.abundances[1:] + window.abundances[:-1]) / 2
        slopes = np.diff(window.abundances, axis=0)
        return np.square(slopes - fit(window).glv.derivative(midpoints)).sum()

    best = min((stream.between(start, start + 30) for start in range(61)), key=error)
    assert best_window(stream, 30).time.tolist() == best.time.tolist()


def test_a_window_does_not_win_by_lacking_a_species(table):
    gap = table.assign(owl=table["owl"] * ~table["time"].between(100, 400))
    assert best_window(gap, 100).abundances.min() > 0


def test_an_unknown_species_is_refused_with_its_candidate(table):
    with pytest.raises(ValueError, match="candidate 'x' names the unknown species 'fox'"):
        compare(table, {"x": Topology.from_links([("vole", "fox")])})


def driven(seed, effects):
    """The chain, with each covariate adding to the growth rates and averaging zero."""
    rng = np.random.default_rng(seed)
    times = np.arange(500)
    waves = np.sin(times[:, None] / rng.uniform(3, 9, len(effects)))
    waves -= waves.mean(axis=0)
    states = [np.array([3e4, 1e4, 3e4])]
    for wave in (waves[1:] + waves[:-1]) / 2:
        glv = GLV(SPECIES, MODEL.growth + wave @ effects, INTERACTIONS)
        states.append(states[-1] + glv.derivative(states[-1] + glv.derivative(states[-1]) / 2))
    names = [f"driver {index}" for index in range(len(effects))]
    table = pd.DataFrame(np.hstack([states, waves]), columns=[*SPECIES, *names])
    counts = {f"{name}.{rate}": rng.poisson(900, 500) for name in SPECIES for rate in RATES}
    return table.assign(time=times, **counts), names


@pytest.mark.parametrize(
    ("effects", "zero", "unit"),
    [([[0.01, 0.004, -0.01]], 20, 1), ([[0.01, 0, 0], [0, -0.01, 0.005]], -273, 0.1)],
)
@pytest.mark.parametrize("unbounded", [False, True])
def test_covariates_count_at_their_means_whatever_their_zero(effects, zero, unit, unbounded):
    table, names = driven(1, np.array(effects))
    shifted = table.assign(**{name: zero + unit * table[name] for name in names})
    streams = [Stream(each, covariates=names) for each in (table, shifted)]
    centred, other = (
        with_bic(compare(each, CANDIDATES, reference=CHAIN, unbounded=unbounded))
        for each in streams
    )
    columns = ["max_re", "stable", "feasible", "equilibrium_error", "bic"]
    pd.testing.assert_frame_equal(other[columns], centred[columns], rtol=1e-4)
    chain = other.loc["chain"]
    assert chain["stable"] and chain["feasible"]
    if not unbounded:
        return

    found = search_topologies(streams[1], plants=["grass"])
    found = found[found["links"].map(CHAIN.links.__eq__)]
    for column in ("max_re", "bic", "stable", "feasible"):
        assert found[column].item() == pytest.approx(chain[column], rel=1e-6)


def competitors(growth, interactions, start, noise):
    species = [f"yeast {index}" for index in range(len(growth))]
    table = GLV(species, growth, interactions).integrate(start, np.arange(0, 30, 0.5))
    table[species] *= np.random.default_rng(1).lognormal(0, noise, (len(table), len(species)))
    return table.round(dict.fromkeys(species, 0)), species


@pytest.mark.parametrize(
    "world",
    [
        ([0.9, 0.7], [[-0.00225, -0.0012], [-0.003, -0.0028]], [10, 10], 0),
        ([0.4, 1.0], [[-4e-5, -1e-5], [-3e-4, -1e-4]], [30, 100], 0.005),
    ],
)
def test_a_competitive_exclusion_is_valid_and_the_competing_web_leads(world):
    table, species = competitors(*world)
    result = compare(table, {"apart": Topology(()), "competing": Topology.full(species)})
    assert table[species[1]].iloc[-1] == 0
    assert (result.table["status"] == "ok").all()
    assert result.best == result.table["candidate"][0] == "competing"
    assert any("yeast 1" in note for note in result.notes)


def test_species_that_only_grow_side_by_side_do_not_compete():
    table, species = competitors([0.4, 0.25], [[-4e-5, 0], [0, -1e-4]], [30, 100], 0.01)
    assert compare(table, {"apart": Topology(()), "all": Topology.full(species)}).best == "apart"
