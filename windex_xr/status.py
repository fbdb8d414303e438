"""The bits of the `status` variable. Stored files hold these values: never renumber one."""

from enum import IntFlag
from typing import Any

import numpy as np

STATUS_DTYPE = np.int64


class Status(IntFlag):
    """Why a cell has no number, or why its number is doubtful. 0 is clean.

    `Status.explain(fit.status.sel(station="Malin Head"))` gives the reasons in words, and
    `(fit.status & Status.OUTLIER) != 0` is a mask of one of them.
    """

    description: str

    def __new__(cls, value: int, description: str = "") -> "Status":
        member = int.__new__(cls, value)
        member._value_ = value
        member.description = description
        return member

    NO_DATA = 1 << 0, "every value is missing"
    TOO_FEW_EXTREMES = 1 << 1, "fewer than 5 extremes, too few to fit"
    CONSTANT = 1 << 2, "all extremes are equal"
    NO_EXCEEDANCE = 1 << 3, "no value is above the threshold; lower it or use quantile="
    LOW_COVERAGE = (
        1 << 4,
        "over half of the blocks with data fell below min_coverage and were left out, or over half "
        "of the time between the first and last storm is missing, which can inflate the rate",
    )
    NO_MAXIMUM = (
        1 << 5,
        "the likelihood has no maximum with a shape between -1 and 1; "
        "use method='lmoments' or 'gml'",
    )
    NO_SOLUTION = 1 << 6, "no member of this distribution has these L-moments; try another"
    INFINITE_VALUES = 1 << 7, "infinite values were treated as missing"
    SHORT_RECORD = 1 << 8, "a short record: fewer than 20 extremes, or under 10 years"
    LOW_SHAPE = 1 << 9, "the shape is below -0.5, where standard errors do not hold"
    HEAVY_TAIL = 1 << 10, "the shape is above 0.5, implausibly heavy for wind"
    OUTLIER = 1 << 11, "a value lies absurdly far from the rest; look for a missing-value code"
    OUTSIDE_SUPPORT = 1 << 12, "a value that was observed or asked about is impossible in this fit"
    SEASONAL_RECORD = (
        1 << 13,
        "some months are missing from every year, so the result holds for the other months only",
    )
    PERIOD_TOO_SHORT = (
        1 << 14,
        "the level lies below the threshold, where the fit says nothing; lower the threshold",
    )
    DISCORDANT = 1 << 15, "the site's L-moments stand apart from its region's; check its record"
    HETEROGENEOUS = 1 << 16, "the region is heterogeneous (H1 above 2); split it"
    NO_ACCEPTABLE_DISTRIBUTION = (
        1 << 17,
        "the region's distribution is rejected (|Z| above 1.64, allowing for correlated sites)",
    )
    SMALL_REGION = 1 << 18, "the region has fewer than 5 sites, so discordancy is undefined"
    COLLINEAR_SITES = 1 << 19, "the sites' L-moment ratios are collinear; discordancy is undefined"
    NO_KAPPA = (
        1 << 20,
        "no kappa distribution has the region's L-moments; H and Z were simulated from the GLO",
    )
    NOT_POOLED = (
        1 << 21,
        "the site is left out of its region's averages: it has no region or no sound record",
    )
    NO_LIMIT = 1 << 22, "the data sets no limit on one side of the interval, which is infinite"
    UNRESOLVED_REGION = (
        1 << 23,
        "regions='auto' could not show an H1 below max_h here; raise max_regions or add features",
    )
    EXTRAPOLATED = 1 << 24, "the place's features lie beyond those of the gauged sites"
    NO_REGRESSION = 1 << 25, "too few sites, or collinear features, to predict the index from"
    DOUBTFUL_INTERVAL = (
        1 << 26,
        "the uncertainty is ill defined: singular information, or many resamples without a fit",
    )
    DOUBTFUL_THRESHOLD = 1 << 27, "no threshold meets the rule asked for; the nearest was taken"
    NOT_CONVERGED = 1 << 28, "the chains have not converged; ask for more draws"
    PRIOR_CONFLICT = (
        1 << 29,
        "the prior conflicts with the data, so the answer may be narrow and wrong",
    )
    SHAPE_AT_BOUND = 1 << 30, "the posterior piles up at a bound of the shape; use a firmer prior"
    BORROWED = 1 << 31, "a month or site has no exceedance, and takes its values from the pool"
    MISSES_MAXIMA = 1 << 32, "the model's annual maxima do not match the observed ones"

    @classmethod
    def explain(cls, value: Any) -> str:
        """One status value in words, or a count of the cells by cause for an array of them."""
        values = np.asarray(value)
        if values.size == 1:
            reasons = [f"{bit.name}: {bit.description}" for bit in cls.count(values)]
        else:
            reasons = [
                f"{bit.name} ({cells} of {values.size}): {bit.description}"
                for bit, cells in cls.count(values).items()
            ]
        return "\n".join(reasons) or "clean"

    @classmethod
    def count(cls, values: Any) -> dict["Status", int]:
        """How many values carry each bit, for the bits that occur."""
        bits = np.nan_to_num(np.asarray(values)).astype(np.int64)
        counts = {bit: int(np.count_nonzero(bits & bit.value)) for bit in cls}
        return {bit: cells for bit, cells in counts.items() if cells}


def status_attrs() -> dict[str, Any]:
    """Attributes that make `status` a CF flag variable."""
    return {
        "long_name": "quality flags, 0 is clean",
        "standard_name": "status_flag",
        "flag_masks": np.array([bit.value for bit in Status], dtype=STATUS_DTYPE),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in Status),
    }
