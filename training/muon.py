"""The optimiser Muon (Jordan et al. 2024), in single precision.

PyTorch's own works in half precision, which doubles the time of training where the processor
lacks it.
"""

from collections.abc import Iterable

import torch

MOMENTUM = 0.9
POLYNOMIAL, ITERATIONS = (3.4445, -4.775, 2.0315), 5


class Muon(torch.optim.Optimizer):
    """Steps along the orthogonal matrix nearest to the Nesterov momentum, as far as AdamW would."""

    def __init__(self, matrices: Iterable[torch.Tensor], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        """Move each matrix."""
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            momentum.lerp_(matrix.grad, 1 - MOMENTUM)
            update = _orthogonal(matrix.grad.lerp(momentum, MOMENTUM))
            matrix *= 1 - group["lr"] * group["decay"]
            matrix -= group["lr"] * 0.2 * max(matrix.shape) ** 0.5 * update


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Roughly, by Newton–Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    first, third, fifth = POLYNOMIAL
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(ITERATIONS):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix
