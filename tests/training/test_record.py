import json
import re
from pathlib import Path

import numpy as np
import pytest

from inference.discovery.networks import COMMUNITY_WEIGHTS, WEIGHTS
from training import censuses, examples
from training.record import checksum, community_fingerprint, fingerprint


def record(weights):
    return json.loads(weights.with_suffix(".json").read_text())


@pytest.mark.parametrize(
    ("weights", "statistics"), [(WEIGHTS, fingerprint), (COMMUNITY_WEIGHTS, community_fingerprint)]
)
def test_the_statistics_are_those_that_the_weights_learnt_from(weights, statistics):
    recorded = np.array(record(weights)["statistics"].split(), dtype=float)
    message = "The statistics have changed and the weights have not: run make train."
    np.testing.assert_allclose(statistics(), recorded, atol=1e-4, err_msg=message)


@pytest.mark.parametrize(
    ("weights", "kinds"), [(WEIGHTS, examples.SHARES), (COMMUNITY_WEIGHTS, censuses.SHARES)]
)
def test_the_record_is_that_of_these_weights_and_scores_every_kind_of_world(weights, kinds):
    assert record(weights)["weights_sha256"] == checksum([weights])
    scored = {kind.removesuffix(censuses.ALONE) for kind in record(weights)["held_out"]}
    assert scored == {*kinds, "all"}


def test_the_manual_gives_the_recorded_false_links():
    manual = (Path(__file__).parents[2] / "docs/accuracy.md").read_text(encoding="utf-8")
    section = re.split(r"\n#+ ", manual.partition("### Where nothing feeds")[2])[0]
    held_out = record(WEIGHTS)["held_out"]
    unlinked = {name: kind for name, kind in held_out.items() if not kind["links"]}
    surveys, fooled = np.transpose(
        [(kind["surveys"], kind["with_a_false_link"]) for kind in unlinked.values()]
    )
    worst, text = np.argmax(fooled / surveys), " ".join(section.split())
    share = fooled.sum() / surveys.sum()
    assert f"{share:.1%} of {surveys.sum():,} surveys of all {len(unlinked)} kinds" in text
    assert f"{fooled[worst] / surveys[worst]:.0%} of {surveys[worst]} surveys of" in text
    assert f"**{list(unlinked)[worst]}**" in text
