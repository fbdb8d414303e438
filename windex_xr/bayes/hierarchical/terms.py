"""From the sites' records to the weighted terms of the likelihood. Ties become one term."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import xlog1py, xlogy

from windex_xr.bayes.hierarchical.records import SiteRecord
from windex_xr.kernels.hierarchical.likelihood import MONTHS, Terms


def usable_months(record: SiteRecord, markov: bool) -> np.ndarray:
    """Months with an exceedance. A chain needs under half to exceed, or 1 - 2^alpha share < 0."""
    counts = record.counts
    return (counts > 0) & ((2 * counts < record.readings) | (not markov))


def terms_of(records: Sequence[SiteRecord], markov: bool) -> Terms:
    sites = [_site_terms(record, markov) for record in records]
    joined = {name: np.concatenate([site[name] for site in sites]) for name in Terms._fields}
    for name in ("edges", "pair_edges"):
        joined[name] = np.append(0, np.cumsum(joined[name]))
    whole = ("edges", "pair_edges", "first", "second")
    typed: dict[str, Any] = {
        name: values.astype(np.int64 if name in whole else np.float64)
        for name, values in joined.items()
    }
    typed["constant"] = float(typed["constant"].sum())
    return Terms(**typed)


def _site_terms(record: SiteRecord, markov: bool) -> dict[str, Any]:
    usable = usable_months(record, markov)
    kept = usable[record.month]
    month, size = record.month[kept], int(kept.sum())
    follows, precedes, joined = (
        flags[kept] & markov for flags in (record.follows, record.precedes, record.joined)
    )
    # An excess of zero in each month stands for every value below the threshold.
    calm_months = np.flatnonzero(usable & markov)
    keys = np.append(month + 1j * record.excess[kept], calm_months)
    distinct, slot = np.unique(keys, return_inverse=True)
    slot, calm = slot[:size], np.searchsorted(distinct, month)
    after_calm, before_calm = follows & ~np.roll(joined, 1), precedes & ~joined
    first = np.concatenate([slot[after_calm], slot[before_calm], slot[joined]])
    second = np.concatenate([calm[after_calm], calm[before_calm], np.roll(slot, -1)[joined]])
    pairs, repeats = np.unique(np.sort([first, second], axis=0), axis=1, return_counts=True)
    memberships = follows.astype(int) + precedes

    share = usable * record.counts / np.maximum(record.readings, 1)
    doubles = np.bincount(month, joined, MONTHS)
    in_pairs = np.bincount(month, memberships, MONTHS)
    # Each value brings its marginal once, less once for each pair that it is in.
    calm_margins = record.readings - record.counts - (2 * record.links - in_pairs)
    constant = xlogy(usable * record.counts - doubles, share) + xlog1py(calm_margins, -share)
    return {
        "edges": np.bincount(distinct.real.astype(int), minlength=MONTHS),
        "excess": distinct.imag,
        "densities": np.bincount(slot, minlength=distinct.size),
        "memberships": np.bincount(slot, memberships, distinct.size),
        "pair_edges": [repeats.size],
        "first": pairs[0],
        "second": pairs[1],
        "repeats": repeats,
        "exceeding": (distinct.imag[pairs] > 0).sum(axis=0),
        "share": share,
        "calm_pairs": usable * (record.links - in_pairs + doubles),
        "constant": constant * markov,
    }
