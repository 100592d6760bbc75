"""Passing the web that one analysis found to a fit."""

from typing import Any

from inference.showing.findings import Findings
from inference.topology import Link


def links_found(findings: Findings) -> list[Link]:
    """The links of a discovery, or those of a comparison's best web."""
    details: Any = findings.details
    if "candidates" in details:
        best = (each for each in details["candidates"] if each["name"] == details["best"])
        return [(first, second) for each in best for first, second in each["links"]]
    return [(each["resource"], each["consumer"]) for each in details["links"]]
