"""Draw from the posterior of one cell, and judge the draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import chdtrc

from windex_xr.bayes.priors import NORMAL_PARAMETERS, Vague
from windex_xr.fitting.model import Model
from windex_xr.kernels.bayes.sampler import adapt, match_moments, run_chain
from windex_xr.kernels.bayes.target import Belief, Cutoff, Target
from windex_xr.kernels.convergence import rhat_and_ess
from windex_xr.kernels.estimation import HIGHEST_PLAUSIBLE_SHAPE
from windex_xr.kernels.random import Stream, key_of_sample, new_stream
from windex_xr.kernels.samples import FEWEST_EXTREMES, UNUSABLE, screen
from windex_xr.status import Status

# Vehtari et al. (2021)
HIGHEST_RHAT = 1.01
FEWEST_EFFECTIVE = 400
# A cell is sampled again, keeping fewer steps, until this share of its draws is effective.
EFFECTIVE_SHARE = 0.3
SHORTEST_STUCK, STUCK_SHARE = 25, 0.00625
REACH = 0.45  # of the anchor above the median, in interquartile ranges times log n
THINNINGS = (1, 2, 6, 20)
CONFLICT_P_VALUE = 0.01
# The bound matters once it holds as much as one tail of a 95% interval.
NEAR_BOUND, PILED_SHARE = 0.9, 0.025
_ROWS = {"mu": 0, "threshold": 0, "sigma": 1, "xi": 2, "rate": 3}


@dataclass(frozen=True)
class Sampled:
    """One cell's draws by parameter, each (chain, draw); none if it cannot be fitted."""

    status: int
    draws: Mapping[str, np.ndarray] = field(default_factory=dict)
    rhat: float = math.nan
    ess: float = math.nan
    conflict_p_value: float = math.nan


@dataclass(frozen=True)
class Sampler:
    """All that a posterior's attributes say about how to draw it again."""

    model: Model
    chains: int
    draws: int
    seed: int
    periods: tuple[float, ...]  # of a prior on levels
    stated: int  # how many parameters the prior says something about
    weight: float  # below an uncertain threshold; 0 for a fixed one

    @classmethod
    def of_posterior(cls, attrs: Mapping[Any, Any]) -> "Sampler":
        periods = tuple(map(float, attrs.get("prior_periods", "").split()))
        return cls(
            Model.of_fit(attrs),
            int(attrs["chains"]),
            int(attrs["draws"]),
            int(attrs["seed"]),
            periods,
            len(periods or attrs.get("prior_on", "").split()),
            float(attrs.get("threshold_weight", 0)),
        )

    @property
    def names(self) -> list[str]:
        """The variables along chain and draw."""
        extra = ["rate"] * self.model.of_peaks + ["threshold"] * (self.weight > 0)
        return self.model.family.names + extra

    @property
    def constants(self) -> list[str]:
        """What the extremes come with: their number a year and, for peaks, their threshold."""
        if not self.model.of_peaks:
            return ["blocks_per_year"]
        return ["observed_rate", "lowest_threshold" if self.weight else "threshold"]

    @property
    def hyperparameters(self) -> list[str]:
        """The variables without which the prior would not be the same."""
        if self.periods:
            steps = range(1, len(self.periods) + 1)
            names = [f"{part}_{step}" for part in ("shape", "rate") for step in steps]
        else:
            names = list(Vague().for_model(self.model))
        names += ["threshold_mean", "threshold_sd"] * (self.weight > 0)
        return [f"prior_{name}" for name in names]

    def sample(self, cell: Mapping[str, Any]) -> Sampled:
        """`cell` holds the extremes, the `constants` and the `prior_*` variables."""
        extremes = cell[self.model.extremes_name]
        ordered = np.sort(extremes[np.isfinite(extremes)])
        status = screen(ordered, float(cell[self.constants[0]]))
        if status & UNUSABLE:
            return Sampled(status)
        if self.model.power != 1:
            if ordered[0] < 0:
                return Sampled(status | Status.NO_SOLUTION)
            ordered **= self.model.power
        target = self._target(cell, ordered)
        if target is None:
            return Sampled(status | Status.PRIOR_CONFLICT)
        stream = new_stream(self.seed, key_of_sample(extremes))
        draws, rhat, ess, least_nll, least_joint = self._run(target, ordered, stream)
        if np.isnan(draws["sigma"]).any():
            return Sampled(status | Status.PRIOR_CONFLICT | Status.NOT_CONVERGED)
        if self.stated:
            flat = target._replace(belief=Belief())
            least_nll = min(least_nll, adapt(flat, ordered, stream, *_start(flat, ordered)))
        # For normal densities this is the prior predictive check of Box (1980).
        p_value = float(chdtrc(max(self.stated, 1), 2 * max(least_joint - least_nll, 0)))
        if p_value < CONFLICT_P_VALUE or self._misplaces_threshold(draws, ordered):
            status |= Status.PRIOR_CONFLICT
        if not (rhat <= HIGHEST_RHAT and ess >= FEWEST_EFFECTIVE):
            status |= Status.NOT_CONVERGED
        return Sampled(status | _judge_shape(draws), draws, rhat, ess, p_value)

    def _run(
        self, target: Target, ordered: np.ndarray, stream: Stream
    ) -> tuple[dict[str, np.ndarray], float, float, float, float]:
        centre, lower = _start(target, ordered)
        adapt(target, ordered, stream, centre, lower)
        points = np.empty((self.chains, self.draws, target.size))
        found = np.empty((self.chains, 4, self.draws))
        total = self.chains * self.draws
        for thinning in THINNINGS:
            least = [
                run_chain(target, ordered, stream, centre, lower, thinning, *chain)
                for chain in zip(points, found, strict=True)
            ]
            draws = {name: np.ascontiguousarray(found[:, _ROWS[name]]) for name in self.names}
            if np.isnan(found).any():
                return draws, math.nan, math.nan, math.nan, math.nan
            checks = np.array([rhat_and_ess(values) for values in draws.values()])
            rhat, ess = checks[:, 0].max(), checks[:, 1].min()
            # In short chains R-hat is mostly noise, which thinning would not mend.
            agree = rhat <= HIGHEST_RHAT or self.draws < 250
            if agree and ess >= EFFECTIVE_SHARE * total and not _has_stuck(draws["sigma"]):
                break
            match_moments(points.reshape(total, -1), np.ones(total), centre, lower)
        least_nll, least_joint = np.min(least, axis=0)
        return draws, rhat, ess, least_nll, least_joint

    def _target(self, cell: Mapping[str, Any], ordered: np.ndarray) -> Target | None:
        """None where the cell's prior is missing or impossible."""
        prior = {name[6:]: float(cell[name]) for name in cell if name.startswith("prior_")}
        for name, value in prior.items():
            if not math.isfinite(value) or (value <= 0 and not name.endswith(("mean", "upper"))):
                return None
        of_peaks = self.model.of_peaks
        threshold = float(cell[self.constants[1]]) if of_peaks else 0.0
        cutoff = Cutoff()
        if self.weight:
            upper = min(prior.get("threshold_upper", math.inf), float(ordered[-FEWEST_EXTREMES]))
            if upper <= threshold:
                return None
            cutoff = Cutoff(prior["threshold_mean"], prior["threshold_sd"], upper, self.weight)
        belief = Belief(
            _triple([prior.get(f"{name}_mean", 0.0) for name in NORMAL_PARAMETERS]),
            _triple([prior.get(f"{name}_sd", math.inf) for name in NORMAL_PARAMETERS]),
            len(self.periods),
            _triple([*self.periods, 0.0, 0.0, 0.0]),
            _triple([prior.get(f"shape_{step}", 0.0) for step in (1, 2, 3)]),
            _triple([prior.get(f"rate_{step}", 0.0) for step in (1, 2, 3)]),
        )
        per_year = float(cell[self.constants[0]])
        anchor = float(ordered[-1]) if self.weight else _anchor(ordered)
        return Target(not of_peaks, len(self.names), per_year, threshold, anchor, belief, cutoff)

    def _misplaces_threshold(self, draws: Mapping[str, np.ndarray], ordered: np.ndarray) -> bool:
        """Whether the share of peaks below the threshold belies the weight, and so the rate."""
        if not self.weight:
            return False
        below = np.searchsorted(ordered, draws["threshold"]).mean()
        expected = self.weight * ordered.size
        return bool(chdtrc(1, (below - expected) ** 2 / (expected * (1 - self.weight))) < 0.001)


def _triple(values: list[float]) -> tuple[float, float, float]:
    return values[0], values[1], values[2]


def _anchor(ordered: np.ndarray) -> float:
    """The largest value that a light tail would give, if the real one lies beyond it.

    The upper edge is then out of reach, and to anchor on a stray value would bend the posterior.
    """
    n = ordered.size
    spread = ordered[3 * n // 4] - ordered[n // 4]
    light = ordered[n // 2] + REACH * spread * math.log(n)
    return float(min(light, ordered[-1]) if spread > 0 else ordered[-1])


def _start(target: Target, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A first proposal, from the reduced variates that the ends of any sample of this size have."""
    n = ordered.size
    last = math.log(n) + np.euler_gamma
    first = -math.log(last) if target.of_maxima else 0.0
    centre = np.array([math.log(last - first), first, 0.0, 0.0])
    second = 0.8 / last if target.of_maxima else n**-0.5
    spread = np.array([1 / (last - first), second, n**-0.5, 1.0])
    return centre[: target.size], np.diag(spread[: target.size])


def _has_stuck(values: np.ndarray) -> bool:
    """Whether one point was held for long enough to move the end of a 95% interval."""
    held = max(SHORTEST_STUCK, int(STUCK_SHARE * values.size))
    return bool((values[:, held:] == values[:, :-held]).any())


def _judge_shape(draws: Mapping[str, np.ndarray]) -> int:
    if "xi" not in draws:
        return 0
    piled = np.count_nonzero(np.abs(draws["xi"]) > NEAR_BOUND) > PILED_SHARE * draws["xi"].size
    heavy = draws["xi"].mean() > HIGHEST_PLAUSIBLE_SHAPE
    return Status.SHAPE_AT_BOUND * bool(piled) | Status.HEAVY_TAIL * bool(heavy)
