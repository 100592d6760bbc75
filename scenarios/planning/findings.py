"""What there is to show of a plan."""

from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from scenarios.planning.designs import FACTORS
from scenarios.planning.result import NOTHING, Plan
from scenarios.planning.trials import Community

CAPTIONS = {
    "designs": "Recall is the share of true links found; the real one should lie in the range "
    "given, nine times in ten. Precision is the share of links called that are true, and exact the "
    "chance of the true web and no more.",
    "best_design": "The chance that the design advised finds each link, if it is there. "
    "Plausibility is the share of the simulated worlds that have it.",
    "links": "The chance of finding each link, by every design.",
    "recall": "The share of true links that discover can be expected to find, with its range.",
}
FIGURES = {
    "recall": "recall",
    "recall_lower": "from",
    "recall_upper": "to",
    "precision": "precision",
    "exact": "exact",
}


def plan_findings(plan: Plan) -> Findings:
    """The findings of a plan."""
    factors, leading = list(FACTORS), plan.leading
    advised = (plan.links[factors] == [leading[name] for name in factors]).all(axis=1)
    links = plan.links[advised & (leading["recall"] >= NOTHING or bool(plan.recommended))].drop(
        columns=factors
    )
    links = links.sort_values("plausibility", ascending=False, kind="stable")
    key = "Noise is the counting error."
    if plan.unit != Community.unit:
        key += f" Times are in {plan.unit}s."
    return Findings(
        title=f"How much counting will it take? A plan from {plan.name}",
        conclusion=[plan.advice],
        remarks=uncoded(caveats=plan.caveats, warnings=plan.warnings),
        tables={"designs": plan.designs, "best_design": links, "links": plan.links},
        figures={"recall": plan.plot},
        captions=CAPTIONS | {name: f"{CAPTIONS[name]} {key}" for name in ("designs", "links")},
        brief={"designs": {name: name for name in FACTORS} | FIGURES, "links": {}},
        details={"target": plan.target, "recommended": plan.recommended},
        doubtful=not plan.recommended,
        provenance=plan.provenance,
    )
