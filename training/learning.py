"""Fit one network to the examples."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch

from inference.discovery.networks import forward, shapes
from training.examples import Example

PAIRS_PER_BATCH = 1200
BATCHES_PER_STEP = 3
MATRIX_RATE, OTHER_RATE, DECAY = 0.006, 0.003, 0.15
# Noise on the standardised statistics keeps the network from learning the costly worlds by heart.
BLUR = 0.1
WARM_UP = 0.03
LEAST_SPREAD = 0.05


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
        sizes = defaultdict(list)
        for example in examples:
            sizes[len(example.eats)].append(example)
        self.groups = [
            (
                self._standardised(group, "pairs"),
                self._standardised(group, "species"),
                torch.tensor(np.array([example.eats for example in group])),
            )
            for _, group in sorted(sizes.items())
        ]

    def batches(self, rng: np.random.Generator) -> list[tuple[int, np.ndarray]]:
        """One pass over all examples, as each batch's group and rows."""
        batches = [
            (group, rows)
            for group, (_, _, eats) in enumerate(self.groups)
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


def learn(data: TrainingSet, passes: float, seed: Sequence[int]) -> dict[str, np.ndarray]:
    """The weights after this many passes over the examples."""
    torch.set_num_threads(1)
    rng = np.random.default_rng(seed)
    pairs, species, _ = data.groups[0]
    weights = {
        name: torch.tensor(_first_guess(name, shape, rng), dtype=torch.float32, requires_grad=True)
        for name, shape in shapes(pairs.shape[-1], species.shape[-1]).items()
    }
    batches = [batch for _ in range(int(np.ceil(passes))) for batch in data.batches(rng)]
    steps = int(len(batches) * passes / np.ceil(passes)) // BATCHES_PER_STEP
    plain = [array for name, array in weights.items() if name.startswith(("bias", "odds"))]
    matrices = [array for name, array in weights.items() if not name.startswith(("bias", "odds"))]
    optimisers = (
        torch.optim.Muon(matrices, MATRIX_RATE, DECAY, 0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(plain, OTHER_RATE),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / (WARM_UP * steps), 1 - step / steps)
        )
        for optimiser in optimisers
    ]
    blur = torch.tensor(rng.normal(0, BLUR, 2_000_000)).to(data.precision)

    def blurred(values: torch.Tensor) -> torch.Tensor:
        start = rng.integers(len(blur) - values.numel())
        return values + blur[start : start + values.numel()].view(values.shape)

    for step in range(steps):
        working = {name: array.to(data.precision) for name, array in weights.items()}
        losses = []
        for group, rows in batches[step * BATCHES_PER_STEP : (step + 1) * BATCHES_PER_STEP]:
            pairs, species, eats = (array[rows] for array in data.groups[group])
            odds = forward(working, blurred(pairs), blurred(species), torch).float()
            losses.append(_loss(odds, eats))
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


def _loss(odds: torch.Tensor, eats: torch.Tensor) -> torch.Tensor:
    """Cross-entropy over none, i eats j, and j eats i. A large web weighs less than its pairs."""
    count = odds.shape[1]
    total = torch.logsumexp(torch.stack([torch.zeros_like(odds), odds, odds.mT]), dim=0)
    entropy = (total / 2 - odds * eats) * (1 - torch.eye(count))
    return entropy.sum() / PAIRS_PER_BATCH * 8 / (count + 1)
