"""Advice names options of the command. In Python they are arguments."""

import re

# The flags that advice may follow with a value, and what that value looks like.
VALUES = {
    "method": "difference|log|trajectory|state-space",
    "form": "glv|holling|gompertz|ricker",
    "observation": "lognormal|counts",
    "season": r"none|\d+(?:\.\d+)?[a-z]*",
    "harmonics": r"\d+",
    "cut": r"-?\d+(?:[.,]-?\d+|e[-+]\d+)*",
    "hold-covariates": "none",
    "shared-noise": "0",
    "scale": "linear",
    "repeats": "sum",
    "total": "COL",
    "alone": r"""'[^']*'|"[^"]*"|\S*[^\s.)]""",
}
FLAG = re.compile(
    r"“foodweb [^”]*”|(?<![\w-])--(?:"
    + "".join(f"{name} (?:{value})(?!\\w)|" for name, value in VALUES.items())
    + r"[a-z]+(?:-[a-z]+)*)"
)
QUOTES = "'\""
# Those whose Python counterpart is no keyword of the same name.
COUNTERPARTS = {
    "--all-pairs": "topology=Topology.full(…)",
    "--detection-limit": "StateSpace(detection_limit=…)",
    "--hold-covariates none": "hold_covariates=[]",
    "--keep-interventions": "keep_interventions=True",
    "--keep-outliers": "StateSpace(discount_outliers=False)",
    "--no-catchability": "StateSpace(catchability=False)",
    "--no-shrinkage": "StateSpace(shrinkage=False)",
    "--no-site-levels": "StateSpace(site_levels=False)",
    "--shared-noise 0": "StateSpace(shared_noise=0)",
    "--no-events": "events=False",
    "--observation-error": "StateSpace(observation_error=…)",
    "--require": "priors=Priors(required=…)",
    "--role": "priors=Priors(roles=…)",
    "--traits": "priors=read_priors(traits=…)",
    "--links": "priors=read_priors(links=…)",
}


def in_python(text: str) -> str:
    """Advice for the command line, with each flag as the argument that a Python call takes."""
    return FLAG.sub(lambda found: _argument(found[0]), text)


def flags_in(text: str) -> list[str]:
    """The flags that advice names outside any whole command, once each and without their dashes."""
    flags = (found.partition(" ")[0] for found in FLAG.findall(text))
    return list(dict.fromkeys(flag[2:] for flag in flags if flag.startswith("--")))


def _argument(option: str) -> str:
    if not option.startswith("--") or option in COUNTERPARTS:
        return COUNTERPARTS.get(option, option)
    flag, _, value = option.partition(" ")
    keyword = flag.removeprefix("--").replace("-", "_")
    if value in ("", "COL"):
        return f"{keyword}=…"
    if keyword == "cut":
        return f"cut=[{value}]"
    is_number = keyword != "alone" and value.replace(".", "").isdecimal()
    return f"{keyword}={value if is_number else repr(value.strip(QUOTES))}"
