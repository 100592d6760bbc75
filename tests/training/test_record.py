import json
import re
from pathlib import Path

import numpy as np

from inference.discovery.networks import WEIGHTS
from training.examples import SHARES
from training.record import checksum, fingerprint

RECORD = json.loads(WEIGHTS.with_suffix(".json").read_text())


def test_the_statistics_are_those_that_the_weights_learnt_from():
    recorded = np.array(RECORD["statistics"].split(), dtype=float)
    message = "The statistics have changed and the weights have not: run make train."
    np.testing.assert_allclose(fingerprint(), recorded, atol=1e-4, err_msg=message)


def test_the_record_is_that_of_these_weights_and_scores_every_kind_of_world():
    assert RECORD["weights_sha256"] == checksum([WEIGHTS])
    assert RECORD["held_out"].keys() == {*SHARES, "all"}


def test_the_manual_gives_the_recorded_false_links():
    manual = (Path(__file__).parents[2] / "docs/accuracy.md").read_text(encoding="utf-8")
    section = re.split(r"\n#+ ", manual.partition("### Where nothing feeds")[2])[0]
    unlinked = {name: kind for name, kind in RECORD["held_out"].items() if not kind["links"]}
    surveys, fooled = np.transpose(
        [(kind["surveys"], kind["with_a_false_link"]) for kind in unlinked.values()]
    )
    worst, text = np.argmax(fooled / surveys), " ".join(section.split())
    share = fooled.sum() / surveys.sum()
    assert f"{share:.1%} of {surveys.sum():,} surveys of all {len(unlinked)} kinds" in text
    assert f"{fooled[worst] / surveys[worst]:.0%} of {surveys[worst]} surveys of" in text
    assert f"**{list(unlinked)[worst]}**" in text
