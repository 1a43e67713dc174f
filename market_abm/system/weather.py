"""Each plant's output: uniform, and tied to the others' by one common factor (a Gaussian copula)."""

import math

import numpy as np
from scipy.special import ndtr

from .arrays import Floats
from .fleet import Fleet


def latent_correlation(correlation: float) -> float:
    """The correlation of two normals whose uniform transforms correlate as asked."""
    return min(1.0, 2 * math.sin(math.pi * correlation / 6))


def draw_output(fleet: Fleet, correlation: float, rng: np.random.Generator) -> Floats:
    shocks = rng.standard_normal(len(fleet) + 1)
    latent = shocks[1:]
    if correlation:
        common = latent_correlation(correlation)
        latent = math.sqrt(1 - common) * latent + math.sqrt(common) * shocks[0]
    return fleet.mean_output * (1 + fleet.spread * (2 * ndtr(latent) - 1))
