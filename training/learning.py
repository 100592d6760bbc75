"""Fit one network to the examples."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from inference.discovery.apportioning import (
    DEATHS_ERROR,
    DIET_ERROR,
    HARMLESS,
    MARGINS,
    OUTPUTS,
    WEIGHT,
    apportion,
    shares_of,
    stretched,
    usual_error,
)
from inference.discovery.networks import forward, shapes
from training.examples import Example
from training.muon import Muon

PAIRS_PER_BATCH = 1200
BATCHES_PER_STEP = 3
MATRIX_RATE, OTHER_RATE, DECAY = 0.006, 0.003, 0.15
WARM_UP = 0.03
LEAST_SPREAD = 0.05
# The weight of the meals beside the links, and within that of the causes of death.
MEALS, CAUSES = 0.4, 2.0
FEW_DEATHS = 100  # at which a species' shares have half the weight


def scaling(examples: Sequence[Example]) -> dict[str, np.ndarray]:
    """The centre and spread of each statistic, under the names that `Networks` use."""
    scales = {}
    for name in ("pairs", "species"):
        arrays = (getattr(example, name) for example in examples[::7])
        values = np.vstack([array.reshape(-1, array.shape[-1])[:16] for array in arrays])
        scales[f"{name} centre"] = values.mean(axis=0, dtype=float)
        scales[f"{name} spread"] = values.std(axis=0, dtype=float) + LEAST_SPREAD
    return scales


class TrainingSet:
    """Examples as standardised tensors, grouped by their number of species."""

    def __init__(self, examples: Sequence[Example]) -> None:
        self.scaling = scaling(examples)
        # Half precision is three times as fast where the processor has it, and slow elsewhere.
        fast = torch.cpu.get_capabilities().get("avx512_bf16")
        self.precision = torch.bfloat16 if fast else torch.float32
        self.has_meals = examples[0].deaths is not None
        truths = ("eats", "deaths", "harmless") if self.has_meals else ("eats",)
        sizes = defaultdict(list)
        for example in examples:
            sizes[len(example.eats)].append(example)
        self.groups = [
            (
                self._standardised(group, "pairs"),
                self._standardised(group, "species"),
                *(
                    torch.tensor(np.array([getattr(each, name) for each in group]))
                    for name in truths
                ),
            )
            for _, group in sorted(sizes.items())
        ]

    def batches(self, rng: np.random.Generator) -> list[tuple[int, np.ndarray]]:
        """One pass over all examples, as each batch's group and rows."""
        batches = [
            (group, rows)
            for group, (_, _, eats, *_) in enumerate(self.groups)
            for rows in np.array_split(
                rng.permutation(len(eats)), min(len(eats), -(-eats.numel() // PAIRS_PER_BATCH))
            )
        ]
        return [batches[place] for place in rng.permutation(len(batches))]

    def _standardised(self, group: Sequence[Example], name: str) -> torch.Tensor:
        values = torch.from_numpy(np.array([getattr(example, name) for example in group])).float()
        values -= torch.tensor(self.scaling[f"{name} centre"]).float()
        values /= torch.tensor(self.scaling[f"{name} spread"]).float()
        return values.to(self.precision)


def learn(
    data: TrainingSet, passes: float, blur: float, seed: Sequence[int]
) -> dict[str, np.ndarray]:
    """The weights after this many passes over the examples, with noise of the size ``blur``."""
    torch.set_num_threads(1)
    rng = np.random.default_rng(seed)
    pairs, species, *_ = data.groups[0]
    weights = {
        name: torch.tensor(_first_guess(name, shape, rng), dtype=torch.float32, requires_grad=True)
        for name, shape in shapes(
            pairs.shape[-1], species.shape[-1], len(OUTPUTS) * data.has_meals
        ).items()
    }
    batches = [batch for _ in range(int(np.ceil(passes))) for batch in data.batches(rng)]
    steps = int(len(batches) * passes / np.ceil(passes)) // BATCHES_PER_STEP
    plain = [array for name, array in weights.items() if name.startswith(("bias", "odds"))]
    matrices = [array for name, array in weights.items() if not name.startswith(("bias", "odds"))]
    optimisers = (
        Muon(matrices, MATRIX_RATE, DECAY),
        torch.optim.Adam(plain, OTHER_RATE),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / (WARM_UP * steps), 1 - step / steps)
        )
        for optimiser in optimisers
    ]
    noise = torch.tensor(rng.normal(0, blur, 2_000_000)).to(data.precision)

    def blurred(values: torch.Tensor) -> torch.Tensor:
        start = rng.integers(len(noise) - values.numel())
        return values + noise[start : start + values.numel()].view(values.shape)

    for step in range(steps):
        working = {name: array.to(data.precision) for name, array in weights.items()}
        losses = []
        for group, rows in batches[step * BATCHES_PER_STEP : (step + 1) * BATCHES_PER_STEP]:
            pairs, species, eats, *meals = (array[rows] for array in data.groups[group])
            outputs = forward(working, blurred(pairs), blurred(species), torch).float()
            loss = _entropy(outputs[..., 0], eats)
            loss = loss + MEALS * _misapportioned(outputs, eats, *meals) if meals else loss
            # A large web weighs less than its pairs.
            losses.append(loss / PAIRS_PER_BATCH * 8 / (eats.shape[1] + 1))
        torch.stack(losses).mean().backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
    return {name: array.detach().numpy().astype(np.float16) for name, array in weights.items()}


def _first_guess(name: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    small = name.startswith(("bias", "odds")) or (name.startswith("out") and name != "out")
    return rng.normal(0, (0.1 if small else 0.8) / np.sqrt(shape[0]), shape)


def _entropy(odds: torch.Tensor, eats: torch.Tensor) -> torch.Tensor:
    """Cross-entropy over none, i eats j, and j eats i."""
    count = odds.shape[1]
    total = torch.logsumexp(torch.stack([torch.zeros_like(odds), odds, odds.mT]), dim=0)
    eats = eats / (1 + (eats & eats.mT))  # Of two that eat each other, either answer is half right.
    entropy = (total / 2 - odds * eats) * (1 - torch.eye(count))
    return entropy.sum()


def _misapportioned(
    outputs: torch.Tensor, eats: torch.Tensor, deaths: torch.Tensor, harmless: torch.Tensor
) -> torch.Tensor:
    """Cross-entropy of causes of death and of harmless links, and the shares' Laplace errors."""
    odds, outputs = outputs[..., 0].detach(), outputs[..., 1:]
    chances = (odds - torch.logsumexp(torch.stack([0 * odds, odds, odds.mT]), dim=0)).exp()
    totals = deaths.sum(dim=1, keepdim=True)
    expected, *shares = apportion(chances, outputs[..., WEIGHT], totals, torch)
    truths, counted = shares_of(deaths, torch), totals / (totals + FEW_DEATHS)
    loss = -(CAUSES * counted * truths[0] * (expected + 1e-6).log()).sum()
    found = counted * eats * chances
    weights = found * ~harmless + counted * torch.eye(eats.shape[1]), found * ~harmless
    for share, truth, margin, weight, output in zip(
        shares, truths, MARGINS, weights, (DEATHS_ERROR, DIET_ERROR), strict=True
    ):
        error = (stretched(share, margin, torch) - stretched(truth, margin, torch)).abs()
        usual = usual_error(outputs[..., output], torch)
        # Times the root of the error, or the surest shares would have all the say (Seitzer 2022).
        loss += (weight * usual.detach().sqrt() * (error / usual + usual.log())).sum()
    entropy = binary_cross_entropy_with_logits(
        outputs[..., HARMLESS], harmless.float(), found, reduction="sum"
    )
    return loss + entropy
