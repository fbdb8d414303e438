"""Growth curves as arrays: a distribution's name and parameters for each pool or site."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.evaluation import evaluate_cells
from windex_xr.kernels.regional.curves import fit_rows

CANDIDATES = ("glo", "gev", "gno", "pe3", "gpa")


def families_for(dist: str) -> tuple[str, ...]:
    return CANDIDATES if dist == "best" else (dist,)


def parameter_names(dist: str) -> list[str]:
    """The parameters of every distribution that this choice of `dist` can lead to."""
    return list(dict.fromkeys(name for key in families_for(dist) for name in FAMILIES[key].names))


def fit_family(name: str, lmoments: Floats) -> Floats:
    """Parameters for each row of (l1, l2, t3, t4, t5); NaN where there are none."""
    parameters = np.full((len(lmoments), len(FAMILIES[name].parameters)), np.nan)
    fit_rows(FAMILIES[name].pointer("from_lmoments"), lmoments, parameters)
    return parameters


@dataclass(frozen=True)
class Curves:
    """A curve in each row. `distribution` is "" where there is none."""

    distribution: NDArray[np.str_]
    parameters: dict[str, Floats]

    @classmethod
    def fitted(cls, dist: str, chosen: NDArray[np.str_], lmoments: Floats, index: str) -> "Curves":
        """Curves of the `chosen` distributions, scaled so that their `index` is 1."""
        parameters = {name: np.full(chosen.size, np.nan) for name in parameter_names(dist)}
        solved = np.zeros(chosen.size, bool)
        for key in _present(chosen):
            family, rows = FAMILIES[key], chosen == key
            found = fit_family(key, lmoments[rows])
            if index == "median":
                half = np.full((len(found), 1), 0.5)
                median = evaluate_cells(family.pointer("quantile"), half, found)
                scales = [parameter.in_speed_units for parameter in family.parameters]
                found[:, scales] /= np.where(median > 0, median, np.nan)
            solved[rows] = np.isfinite(found).all(axis=-1)
            for name, column in zip(family.names, found.T, strict=True):
                parameters[name][rows] = np.where(solved[rows], column, np.nan)
        return cls(np.where(solved, chosen, ""), parameters)

    @property
    def missing(self) -> NDArray[np.bool_]:
        return ~np.isin(self.distribution, list(FAMILIES))

    def evaluate(self, function: str, arguments: Floats) -> Floats:
        """The "quantile" or "cdf" of each curve at its row of `arguments`."""
        result = np.full(arguments.shape, np.nan)
        for key in _present(self.distribution):
            family, rows = FAMILIES[key], self.distribution == key
            own = np.stack([self.parameters[name][rows] for name in family.names], axis=-1)
            at = arguments[rows]
            # Most sites repeat their neighbour's question, and some quantiles are slow.
            asked = np.hstack([own, at])
            new = np.append(True, (asked[1:] != asked[:-1]).any(axis=1))
            answers = evaluate_cells(family.pointer(function), at[new], own[new])
            result[rows] = answers[np.cumsum(new) - 1]
        return result


def _present(distribution: NDArray[np.str_]) -> list[str]:
    return [key for key in FAMILIES if (distribution == key).any()]
