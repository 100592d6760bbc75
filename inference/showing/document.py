"""Findings as one strict JSON document."""

import json
import math
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from inference import shell
from inference.showing.findings import Findings


def document(findings: Findings) -> dict[str, object]:
    """Everything but the figures, as ``--json`` prints it."""
    return {
        "title": findings.title,
        "conclusion": findings.conclusion,
        **findings.facts,
        **findings.listed,
        "chosen": [
            {part: getattr(each, part) for part in ("option", "value", "reason", "overrule")}
            for each in findings.listed["chosen"]
        ],
        "codes": list(dict.fromkeys(each.code for each in findings.remarks)),
        **findings.tables,
        **findings.details,
        "provenance": stamped(findings.provenance),
    }


def stamped(provenance: Mapping[str, object]) -> dict[str, object]:
    """The provenance with the version, and with the command line if this is the command."""
    stamp: dict[str, object] = {"version": version("mesa-foodweb")}
    if Path(sys.argv[0]).stem == "foodweb":
        stamp["command"] = shell.join(["foodweb", *sys.argv[1:]])
    return {**stamp, **provenance}


def to_json(value: object) -> str:
    """Strict JSON in ASCII. A table becomes its rows, and a number that is not finite ``null``."""
    return json.dumps(json_value(value), indent=2, allow_nan=False)


def json_value(value: object) -> object:
    """The value made of lists, dictionaries and finite numbers."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
