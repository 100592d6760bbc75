"""The generalised Lotka–Volterra model."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from odes.deterministic import solve_per_capita
from odes.runs import Array, Start, sample_times, starting_state, stream_frame, tabulate
from odes.stochastic import CompiledModel


@dataclass(frozen=True, eq=False)
class GLV:
    """``dx_i/dt = x_i (r_i + Σ_j J_ij x_j)``.

    Attributes:
        species: The names, in the order of the arrays.
        growth: ``r``, per unit time, shape ``(species,)``.
        interactions: ``J``, per unit time and abundance. The row is the affected species.
    """

    species: tuple[str, ...]
    growth: Array
    interactions: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "species", tuple(self.species))
        count = len(self.species)
        if len(set(self.species)) != count:
            raise ValueError(f"species has a repeated name: {list(self.species)}")
        for name, shape in (("growth", (count,)), ("interactions", (count, count))):
            values = np.array(getattr(self, name), dtype=float)
            if values.shape != shape:
                raise ValueError(f"{name} has shape {values.shape}; {count} species need {shape}")
            if not np.isfinite(values).all():
                raise ValueError(f"{name} holds a value that is not a finite number")
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def derivative(self, abundances: ArrayLike) -> Array:
        """``dx/dt`` at one state, or at each row of several."""
        state = np.asarray(abundances, dtype=float)
        return state * (self.growth + state @ self.interactions.T)

    def jacobian(self, abundances: ArrayLike) -> Array:
        """``∂(dx_i/dt) / ∂x_j`` at one state."""
        state = np.asarray(abundances, dtype=float)
        return np.diag(self.growth + self.interactions @ state) + state[:, None] * self.interactions

    def integrate(self, start: Start, times: ArrayLike) -> pd.DataFrame:
        """Solve the equations from ``start`` at ``times[0]``, as a stream with a row for each time.

        Raises:
            RunError: If the run blows up. It is a ValueError.
        """
        rows = sample_times(times)
        abundances = solve_per_capita(
            lambda state: self.growth + self.interactions @ state,
            self.species,
            starting_state(self.species, start),
            rows,
        )
        return stream_frame(self.species, rows, abundances)

    def equilibrium(self) -> Array | None:
        """The state where every per-capita rate is zero, or None if there is no single one.

        It may hold negative abundances; see `is_feasible`.
        """
        state = equilibria(self.growth[None], self.interactions[None])[0]
        return None if np.isnan(state).any() else state

    def is_feasible(self) -> bool:
        """Whether every species is positive at the equilibrium."""
        state = self.equilibrium()
        return state is not None and bool((state > 0).all())

    def is_stable(self) -> bool:
        """Whether small departures from the equilibrium die away. A neutral cycle is not stable."""
        return bool(are_stable(self.growth[None], self.interactions[None])[0])

    def rates(
        self, abundances: ArrayLike, producers: Collection[str], self_terms_in: str | None = None
    ) -> tuple[Array, Array]:
        """Split ``dx/dt`` into births and deaths per unit time, at one state or at each row.

        Neither is negative: births below zero count as deaths, and the reverse.

        Args:
            abundances: In the order of ``species``.
            producers: The species whose growth and self terms count as births, not as deaths.
            self_terms_in: ``births`` or ``deaths`` to count every self term there instead.
        """
        state = np.asarray(abundances, dtype=float)
        births, deaths = self.rate_terms(producers, self_terms_in)
        gain = state * (births[:, 0] + state @ births[:, 1:].T)
        loss = state * (deaths[:, 0] + state @ deaths[:, 1:].T)
        return gain.clip(0) - loss.clip(None, 0), loss.clip(0) - gain.clip(None, 0)

    def rate_terms(
        self, producers: Collection[str], self_terms_in: str | None = None
    ) -> tuple[Array, Array]:
        """The per-capita terms ``[r_i, J_i1 … J_iN]`` of births and of deaths, a row a species."""
        if self_terms_in not in (None, "births", "deaths"):
            raise ValueError(f"self_terms_in is births or deaths, not {self_terms_in!r}")
        terms = np.column_stack([self.growth, self.interactions])
        is_producer = np.array([name in producers for name in self.species])
        self_in_births = is_producer if self_terms_in is None else self_terms_in == "births"
        return split_terms(terms, np.arange(len(terms)), is_producer, self_in_births)

    def _compile(self) -> CompiledModel:
        from odes.compiled import compile_glv

        events = [f"{name}.{kind}" for name in self.species for kind in ("births", "deaths")]
        terms = np.column_stack([self.growth, self.interactions])
        packed = np.append(float(len(terms)), terms)
        return CompiledModel(self.species, tabulate(self.species, events), compile_glv(), packed)


def split_terms(
    terms: Array, affected: ArrayLike, growth_in_births: ArrayLike, self_in_births: ArrayLike
) -> tuple[Array, Array]:
    """Share out rows of per-capita terms ``[r_i, J_i1 … J_iN]`` between births and deaths.

    Another species' term counts as births when positive and as deaths when negative. The growth
    and self terms go where the flags say, whatever their sign: to births for a plant and to
    deaths for an animal. Deaths are negated, so births minus deaths gives ``terms`` back.

    Args:
        terms: Shape ``(rows, 1 + species)``.
        affected: For each row (or for all), the index of the species that it describes.
        growth_in_births: For each row (or for all), where the growth term counts.
        self_in_births: Likewise for the self term.
    """
    in_births = terms > 0
    in_births[:, 0] = growth_in_births
    in_births[np.arange(len(terms)), 1 + np.asarray(affected)] = self_in_births
    return np.where(in_births, terms, 0.0), np.where(in_births, 0.0, -terms)


def equilibria(growth: Array, interactions: Array) -> Array:
    """Solve ``r + J x = 0`` for a stack of models; NaN where ``J`` is singular."""
    # Rows and columns are equilibrated so that the verdict does not depend on the species' units.
    column_scale = _largest(interactions, axis=1)
    scaled = interactions / column_scale
    row_scale = _largest(scaled, axis=2)
    scaled = scaled / row_scale
    solvable = np.linalg.matrix_rank(scaled) == growth.shape[1]
    states = np.full(growth.shape, np.nan)
    solution = np.linalg.solve(scaled[solvable], (-growth[..., None] / row_scale)[solvable])
    states[solvable] = solution[..., 0] / column_scale[solvable, 0]
    return states


def are_stable(growth: Array, interactions: Array) -> NDArray[np.bool_]:
    """Local stability of the equilibrium of each model in a stack, feasible or not."""
    states = np.nan_to_num(equilibria(growth, interactions))
    eigenvalues = np.linalg.eigvals(states[..., None] * interactions)
    # The margin keeps rounding error from deciding a neutral cycle.
    return eigenvalues.real.max(axis=1) < -1e-9 * np.abs(eigenvalues).max(axis=1)


def _largest(values: Array, axis: int) -> Array:
    largest = np.abs(values).max(axis=axis, keepdims=True)
    return np.where(largest > 0, largest, 1.0)
