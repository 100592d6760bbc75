"""Telling the true chain from its rivals (figures 5.30 to 5.36)."""

import numpy as np
import pandas as pd

from inference.showing.findings import Findings
from scenarios.studies.claims import Claim, study_findings
from scenarios.studies.protocol import StudyRuns
from scenarios.studies.scoring import Ensemble, Scored, rate_names

SPECIES = ("plant", "herbivore", "predator")
RATES = rate_names(SPECIES)
EQUILIBRIA = [f"{name} equilibrium error" for name in SPECIES]
FIT_ERRORS = [f"{name} fit error" for name in SPECIES]
CANDIDATES = ("M0", "M1", "M2", "M3")
LEVELS = ("low", "high")
ROUNDING = 1 + 1e-9  # Candidates that share a species' terms tie, but for rounding.


def food_chain(runs: StudyRuns) -> Findings:
    """Score M0 (all links), M1 (the chain), M2 and M3 on each run's best window."""
    ensemble = Ensemble(runs, "food-chain")
    summary, replicates = ensemble.summary, ensemble.replicates
    checks = (
        "The equilibrium's relative error against the long-run mean, and the squared error of the "
        "fit as a share of that of no change."
    )
    webs = (
        "M0 has all links, M1 is the chain, M2 lacks herbivore–predator and M3 lacks "
        "plant–herbivore."
    )
    return study_findings(
        "Three species: the chain against its rivals",
        claims=[_window_claim(ensemble), *_rate_claims(summary), *_checks(summary, replicates)],
        remarks=ensemble.remarks(),
        tables=ensemble.tables(),
        figures={
            "windows": ensemble.windows(),
            **ensemble.rates(),
            "errors": ensemble.boxes([*RATES, "max RE"], columns=2),
            "stability": ensemble.stable_counts(CANDIDATES, webs),
            "checks": ensemble.boxes(EQUILIBRIA + FIT_ERRORS, 3, "error", about=checks),
        },
    )


def _window_claim(ensemble: Ensemble) -> Claim:
    def ratio(run: Scored) -> float:
        return run.window.abundances.std(axis=0).sum() / run.stream.abundances.std(axis=0).sum()

    ratios = {
        f"{level} IR": float(np.median([ratio(run) for run in replicates]))
        for level, replicates in ensemble.runs.items()
    }
    return Claim.judged(
        "5.30",
        "the window with the least error is a calmer stretch than the rest",
        "the species' summed standard deviations are under those of the whole run (median ratio)",
        ratios,
        max(ratios.values()) < 1,
    )


def _rate_claims(summary: pd.DataFrame) -> list[Claim]:
    errors = {name: summary.xs(name, level="candidate")[RATES] for name in CANDIDATES}
    known = np.nan if summary[RATES].isna().any(axis=None) else 1
    cases = errors["M1"].size
    wins = (errors["M1"] <= ROUNDING * np.minimum(errors["M2"], errors["M3"])).to_numpy().sum()
    worst = ROUNDING * errors["M3"] >= summary[RATES].groupby("immigration").max().loc[list(LEVELS)]
    predator = rate_names(["predator"])
    helped = (errors["M0"] / errors["M1"]).loc["high", predator]
    return [
        Claim.judged(
            "5.33, 5.34",
            "M1 predicts almost every rate at least as well as M2 and M3",
            "by median RE, in three quarters or more of the six rates at two IRs",
            {"cases where it does": known * wins, "cases": cases},
            wins >= 0.75 * cases,
        ),
        Claim.judged(
            "5.31, 5.32",
            "M3 predicts most rates worst",
            "its median RE is the largest in over half of those cases",
            {"cases where it is": known * worst.to_numpy().sum(), "cases": cases},
            worst.to_numpy().sum() > cases / 2,
        ),
        Claim.judged(
            "5.34",
            "at high IR the false plant–predator link improves the predator's predicted rates",
            "M0's median RE is no larger than M1's, for births and for deaths",
            {f"{rate}, M0 over M1": value for rate, value in helped.items()},
            (helped <= 1).all(),
        ),
        *(
            Claim.judged(
                source,
                f"at {level} IR, M1 has the least maximum RE",
                "by the median over replicates",
                summary.loc[level, "max RE"].to_dict(),
                summary.at[(level, "M1"), "max RE"]
                <= ROUNDING * summary.loc[level, "max RE"].min(),
            )
            for source, level in zip(("5.33", "5.34"), LEVELS, strict=True)
        ),
    ]


def _checks(summary: pd.DataFrame, replicates: int) -> list[Claim]:
    stable = summary["stable"]
    rivals = stable[:, "M2"].add_prefix("M2, "), stable[:, "M3"].add_prefix("M3, ")
    equilibria = summary.loc["high", EQUILIBRIA]
    behind = equilibria.loc["M1"] / equilibria.drop(index="M1").min()
    fit_errors = summary[FIT_ERRORS].sum(axis=1, skipna=False).unstack()
    lead = fit_errors["M1"] / fit_errors[["M2", "M3"]].min(axis=1)
    return [
        *(
            Claim.judged(
                source,
                f"at {level} IR, M1 is stable more often than any other model",
                f"by the number of stable fits in {replicates} runs",
                stable[level].to_dict(),
                stable[level, "M1"] > stable[level].drop("M1").max(),
            )
            for source, level in zip(("5.35", "5.36"), LEVELS, strict=True)
        ),
        Claim.judged(
            "5.35, 5.36",
            "M2 and M3 are usually unstable",
            f"each is stable in under half of {replicates} runs, at both IRs",
            pd.concat(rivals).add_suffix(" IR").to_dict(),
            pd.concat(rivals).max() < replicates / 2,
        ),
        Claim.judged(
            "5.36",
            "at high IR, M1's equilibrium is closest to the long-run mean of every species",
            "by the median relative error",
            {f"{name}, M1 over best rival": v for name, v in zip(SPECIES, behind, strict=True)},
            (behind <= ROUNDING).all(),
        ),
        Claim.judged(
            "5.35, 5.36",
            "the error of the fit does not single out M1",
            "at some IR, M2 or M3, which have as many links, has a smaller sum of median errors",
            {f"M1 over best rival, {level} IR": lead[level] for level in LEVELS},
            (lead > 1).any(),
        ),
    ]
