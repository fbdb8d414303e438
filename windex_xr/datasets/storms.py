"""The synthetic weather, on plain arrays.

Each day has a smooth Gaussian field, turned into unit Frechet storm strengths and weighted by the
season. The weights of a calendar year sum to 1, so the year's strongest storm is again unit
Frechet. A storm's weaker flanks stay inside its year and never change that maximum. A rising map
from strength to speed then makes the annual maximum exactly GEV.
"""

import numpy as np

FIRST_YEAR = 1981
WAVES = 24
STORM_SIZE = (3.5, 6.0)  # correlation length in degrees of latitude and longitude
FLANKS = {-1: 0.25, 1: 0.4, 2: 0.1}  # share of a storm's strength, by days after its peak
# Below this reduced variate, speeds bend away from the GEV curve to stay positive. An annual
# maximum falls there with probability exp(-e^3), or 2e-9.
CALM = -3.0


def true_parameters(lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, ...]:
    """mu, sigma and xi of the annual maximum, shaped (lat, lon): highest off Scotland."""
    north, east = np.meshgrid(lat, lon, indexing="ij")
    storm_track = np.exp(-(((north - 58.5) / 7) ** 2) - ((east + 11) / 16) ** 2)
    north_sea = np.exp(-(((north - 56) / 2.5) ** 2) - ((east - 4) / 4) ** 2)
    mu = 18 + 9 * storm_track + 3 * north_sea
    return mu, mu * (0.085 + 0.01 * storm_track), -0.05 - 0.05 * storm_track


def speed_at(reduced_variate: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The speed of a storm whose strength has this logarithm."""
    mu, sigma, xi = true_parameters(lat, lon)
    growth = np.exp(xi * np.maximum(reduced_variate, CALM))
    speed = mu + sigma * (growth - 1) / xi
    return speed * np.exp(np.minimum(reduced_variate - CALM, 0) * sigma * growth / speed)


def daily_values(
    days: np.ndarray, lat: np.ndarray, lon: np.ndarray, *, variable: str, seed: int
) -> np.ndarray:
    """One variable on consecutive days. Each year has its own stream, so any piece can be made."""
    make = {"wind_speed": _speeds, "wind_from_direction": _directions}[variable]
    waves = _waves(lat, lon, seed)
    years = np.unique(days.astype("datetime64[Y]"))
    pieces = []
    for year in years:
        dates = np.arange(year, year + 1, dtype="datetime64[D]")
        winter = np.cos(2 * np.pi * (np.arange(dates.size) - 10) / dates.size)[:, None, None]
        stream = [seed, int(year.astype(int)), int(make is _speeds)]
        amplitudes = np.random.default_rng(stream).standard_normal((dates.size, 2 * WAVES))
        values = make(np.tensordot(amplitudes, waves, 1), winter, lat, lon)
        pieces.append(values[(dates >= days[0]) & (dates <= days[-1])].astype(np.float32))
    return np.concatenate(pieces)


def _waves(lat: np.ndarray, lon: np.ndarray, seed: int) -> np.ndarray:
    """Plane waves whose squares sum to 1 at every point, so that their mix is standard normal."""
    numbers = np.random.default_rng(seed).standard_normal((WAVES, 2)) / STORM_SIZE
    phase = numbers[:, 0, None, None] * lat[:, None] + numbers[:, 1, None, None] * lon
    return np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(WAVES)


def _speeds(field: np.ndarray, winter: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    from scipy.special import log_ndtr

    season = np.exp(1.4 * winter)
    peaks = season / season.sum() / -log_ndtr(field)
    strength = peaks.copy()
    for lag, share in FLANKS.items():
        flank = strength[max(lag, 0) : len(peaks) + min(lag, 0)]
        np.maximum(flank, share * peaks[max(-lag, 0) : len(peaks) - max(lag, 0)], out=flank)
    return speed_at(np.log(strength), lat, lon)


def _directions(
    field: np.ndarray, winter: np.ndarray, lat: np.ndarray, lon: np.ndarray
) -> np.ndarray:
    """Mostly west-south-west, steadier in winter, and independent of the day's speed."""
    prevailing = 245 + 0.8 * lon - 0.5 * (lat[:, None] - 55)
    return np.round(prevailing + (70 - 15 * winter) * field, 1) % 360
