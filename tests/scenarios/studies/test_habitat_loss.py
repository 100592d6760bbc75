import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from scenarios.studies.habitat_claims import habitat_claims, loss_effect
from scenarios.studies.habitat_loss import MEASURES
from scenarios.studies.habitat_runs import Community, LossDesign

FULL = LossDesign(seed=1)
TINY = replace(FULL, size=20, steps=60, at=20, webs=2, shares=(0.0, 1.0), losses=(0.5,))


def invented(by_pattern=None, by_mutualism=None):
    """The whole design, with each measure's log changing by the given amounts over its range."""
    rng, rows = np.random.default_rng(1), []
    for community in FULL.communities:
        for pattern, loss in community.treatments:
            row = {"web": community.web, "mutualism": community.mutualism}
            for name in MEASURES:
                change = (by_pattern or {}).get(pattern, {}).get(name, 0) * loss / 0.9
                change += (by_mutualism or {}).get(name, 0) * community.mutualism
                row[name] = np.exp(change + rng.normal(0, 0.02))
            rows.append(row | {"pattern": pattern, "loss": loss, "richness": 60.0})
    return pd.DataFrame(rows)


def as_claimed(sign=1):
    contiguous = dict.fromkeys(["is_mean_published", "is_area_mean", "cv_population_published"], 1)
    random = dict.fromkeys(["shannon_bits", "links"], 1)
    if sign < 0:
        contiguous, random = random, contiguous
    patchy = dict.fromkeys(contiguous | random, 0.5 if sign > 0 else 2)
    mutualism = {"is_mean_published": -sign, "moran_i": sign}
    mutualism |= dict.fromkeys(["cv_population_published", "cv_range_published"], 1 - sign)
    return invented({"contiguous": contiguous, "random": random, "patchy": patchy}, mutualism)


def test_the_design_is_the_papers():
    runs = invented()
    assert len(runs) >= 400 and (FULL.size, FULL.steps, FULL.at) == (200, 5000, 1000)
    assert set(product(["random", "contiguous", "patchy"], [0.1, 0.9])) < set(
        zip(runs["pattern"], runs["loss"], strict=True)
    )


def test_the_criteria_tell_a_true_abstract_from_a_false_one():
    runs = as_claimed()
    assert loss_effect(runs, "random", "links").tolist() == pytest.approx([1] * 5, abs=0.05)
    assert all(each.holds for each in habitat_claims(runs))
    assert not any(each.holds for each in habitat_claims(as_claimed(-1)))
    runs.loc[runs["loss"] == 0.5, "richness"] = 58
    assert habitat_claims(runs)[-1].holds is False


def test_where_nothing_happens_only_the_claims_of_no_change_hold():
    holding = [each.statement for each in habitat_claims(invented()) if each.holds]
    assert len(holding) == 4 and all("does not" in each for each in holding)


def test_the_study_resumes_and_keeps_out_of_the_thesis_tally(foodweb, tmp_path, monkeypatch):
    monkeypatch.setattr(LossDesign, "of", lambda **_: TINY)
    command = ("study", "habitat-loss", "--quick", "--jobs", 1, "--out", tmp_path, "--json")
    first = foodweb(*command)
    assert len(json.loads(first.out)["studies"]["habitat-loss"]["claims"]) == 14
    runs = pd.read_csv(tmp_path / "habitat-loss" / "runs.csv")
    assert len(runs) == 16 and (runs["living_area"] == 400 * (1 - runs["loss"])).all()
    assert not (tmp_path / "claims.csv").exists()

    community, place = Community(TINY, 2, 1.0), tmp_path / "runs" / "habitat-loss"
    whole = community.saved(place)
    assert not replace(community, design=replace(TINY, steps=61)).saved(place)
    (place / community.file).write_text("{")
    (tmp_path / "habitat-loss" / "summary.json").unlink()
    assert "Simulating 4 of 16 runs" in foodweb(*command).err
    assert community.saved(place) == whole
