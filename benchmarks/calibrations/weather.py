"""Synthetic daily weather for the rainfall-runoff models."""

from typing import NamedTuple

import numpy as np


class Day(NamedTuple):
    precipitation: float
    """In mm, as is the potential evaporation."""
    evaporation: float
    temperature: float


def weather(seed: int, days: int, mean_temperature: float = 10.0) -> list[Day]:
    """From the first of October: wet spells by a Markov chain, and a seasonal temperature with red noise."""
    random = np.random.default_rng(seed)
    series, wet, anomaly = [], False, 0.0
    for day in range(days):
        season = -float(np.sin(2 * np.pi * (day - 15) / 365))
        wet = random.random() < (0.62 if wet else 0.25)
        anomaly = 0.75 * anomaly + random.normal(0, 2.2)
        precipitation = random.gamma(0.8, 10.0) if wet else 0.0
        series.append(Day(precipitation, 1.9 + 1.6 * season, mean_temperature + 10 * season + anomaly))
    return series
