"""An atlas in stages: the extremes as the archive's chunks give them, then tiles of fits."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cli.settings import Settings
from windex_xr.cli.steps import add_levels, fit_winds
from windex_xr.cli.tiles import Stage, rechunked, small_chunks, through_tiles
from windex_xr.errors import WindexError
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.keeping import Keeper, keeping
from windex_xr.extremes.peaks import peaks
from windex_xr.fits import fit_gpd
from windex_xr.regional.fit import regional


@dataclass
class Plan:
    """Nothing is read until the stages are finished, so a bad option shows at once."""

    settings: Settings
    work: Path
    stages: list[Stage] = field(default_factory=list)

    @cached_property
    def keeper(self) -> Keeper:
        return Keeper(self.work / "stretches")

    def atlas(self, winds: xr.Dataset) -> xr.Dataset:
        """The lazy atlas, which can be computed once `stages` are finished in their order."""
        with keeping(self.keeper):
            if self.settings.hierarchical:  # It takes its own extremes; its pools are no tiles.
                return add_levels(fit_winds(winds, self.settings), self.settings)
            result = add_levels(fit_winds(winds, self.settings, self._fit), self.settings)
        return result if result.attrs["windex_kind"] != "fit" else self._kept(result, "Fitting")

    def finished(self) -> str:
        """How much of the work an earlier run has left."""
        tiles = sum(stage.saving.size for stage in self.stages)
        done = tiles - sum(len(stage.missing()) for stage in self.stages)
        text, stretches = f"{done:,} of {tiles:,} tiles are finished", self.keeper.paths
        if done or not stretches:
            return text
        read = sum(map(Path.exists, stretches))
        return f"{read:,} of {len(stretches):,} stretches of the record are read"

    def _fit(
        self, function: Callable[..., xr.Dataset], winds: xr.Dataset, options: dict[str, Any]
    ) -> xr.Dataset:
        if _needs_series(winds, options):
            return function(winds, "wind_speed", **options)
        take: Callable[..., xr.Dataset] = peaks if function is fit_gpd else block_maxima
        own = options.keys() & inspect.signature(take).parameters.keys()
        extremes = take(winds, "wind_speed", **{name: options[name] for name in own})
        extremes = self._kept(extremes, "Reading")
        chunks = small_chunks(extremes["status"])
        if function is not regional and any(len(sizes) > 1 for sizes in chunks.values()):
            for variable in extremes.data_vars.variables.values():
                variable.data = rechunked(variable, chunks).data
        rest = options.keys() - (own - {"seed"})
        return function(extremes, **{name: options[name] for name in rest})

    def _kept(self, result: xr.Dataset, description: str) -> xr.Dataset:
        if not result["status"].chunks:
            return result
        result, stage = through_tiles(result, self.work, description)
        self.stages.append(stage)
        return result


def _needs_series(winds: xr.Dataset, options: dict[str, Any]) -> bool:
    """Whether an option names something of the input that its extremes do not carry."""
    named = {name for names in options.get("covariates", {}).values() for name in names}
    named |= {*options.get("features", ()), str(options.get("regions"))}
    return any(
        name in winds.data_vars or "time" in winds[name].dims for name in named & {*winds.variables}
    )


def compile_kernels(winds: xr.Dataset, settings: Settings) -> None:
    """Fit a few synthetic cells, so that workers find the kernels in the cache."""
    time = settings.dim or "time"
    if time not in winds.dims:
        return
    few = winds.isel({dim: slice(3) for dim in winds["wind_speed"].dims if dim != time})
    speed = few["wind_speed"]
    values = np.random.default_rng(0).gumbel(10, 2, speed.shape).astype(speed.dtype)
    few = few.assign(wind_speed=speed.copy(data=values))
    if settings.hierarchical:
        settings = replace(settings, draws=4, chains=1)
    # Settings that do not suit so few cells leave the compiling to the workers.
    with suppress(WindexError), warnings.catch_warnings(action="ignore"):
        add_levels(fit_winds(few, settings), settings)
