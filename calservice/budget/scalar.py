"""The scalar analyzer's calibration and worst-case bounds (Falkner, 1986). Amplitudes are linear arrays."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

CATALOGUE_DIRECTIVITY_DB = 40.0
A_DETECTOR_MISMATCH = 0.05
ISOLATOR_MISMATCH = 0.2
_WORST_CONDITION = 30.0


@dataclass(frozen=True)
class Ripple:
    """The extremes at each frequency as a termination slides. `fitted` is false where they are just those seen."""

    highest: Array
    lowest: Array
    fitted: NDArray[np.bool_]

    @property
    def mean(self) -> Array:
        """The reference level (eq. 11); for a sliding load, the larger of the two phasors."""
        return (self.highest + self.lowest) / 2

    @property
    def depth(self) -> Array:
        """The source match (eq. 12); for a sliding load, the smaller phasor over the larger."""
        return (self.highest - self.lowest) / (self.highest + self.lowest)


def ripple(amplitudes: Array, phases: Array | None, power: int) -> Ripple:
    """From one row of amplitudes for each position. `phases` are the round trips to them, if they are known.

    The amplitude to `power` is exactly a sinusoid in the phase: −2 behind a mismatched source, +2 beside a leak.
    """
    highest, lowest = amplitudes.max(axis=0), amplitudes.min(axis=0)
    if phases is None or len(amplitudes) < 4:
        return Ripple(highest, lowest, np.zeros(len(highest), bool))
    design = np.stack([np.ones_like(phases), np.cos(phases), np.sin(phases)], axis=-1).transpose(1, 0, 2)
    observed = (amplitudes**power).T[:, :, None]
    coefficients = np.linalg.pinv(design) @ observed
    level, swing = coefficients[:, 0, 0], np.hypot(coefficients[:, 1, 0], coefficients[:, 2, 0])
    misfit = np.abs(design @ coefficients - observed).max(axis=(1, 2))
    # Wrong positions flatten the fitted ripple; the extremes that were seen are then the better guide.
    fitted = (np.linalg.cond(design) < _WORST_CONDITION) & (misfit <= swing / 2) & ((swing < level) | (power > 0))
    ends = np.sort([np.maximum(level + side * swing, 1e-300) ** (1 / power) for side in (-1, 1)], axis=0)
    return Ripple(np.where(fitted, ends[1], highest), np.where(fitted, ends[0], lowest), fitted)


def reflection_limit(gamma: Array, directivity: Array | float, source_match: Array) -> Array:
    """ΔΓ = D + S Γ² (eq. 15)."""
    return directivity + source_match * gamma**2


def transmission_bounds(
    forward: Array, reverse: Array, s11: Array, s22: Array, source: Array, load: Array
) -> tuple[Array, Array]:
    """The least and greatest |S21| for a measured one (eq. 25). The greatest is infinite where nothing bounds it."""
    loop, through = source * load, forward * reverse * source * load
    lower = forward * (1 - loop) / ((1 + s11 * source) * (1 + s22 * load) + through)
    room = (1 - s11 * source) * (1 - s22 * load) - through
    return lower, np.where(room > 0, forward * (1 + loop) / np.maximum(room, 1e-300), np.inf)


def losses(amplitudes: Array) -> tuple[float | None, ...]:
    """In dB, positive for a loss. An amplitude of zero or less, or an infinite one, gives no bound."""
    usable = (amplitudes > 0) & np.isfinite(amplitudes)
    decibels = -20 * np.log10(np.where(usable, amplitudes, 1.0)) + 0.0
    return tuple(value if ok else None for value, ok in zip(decibels.tolist(), usable.tolist(), strict=True))
