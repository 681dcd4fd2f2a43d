"""The quantities that certificates report."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from calservice.budget import conversions
from calservice.waveguide import Number


@dataclass(frozen=True)
class Measurand:
    """`convert` is a monotonic function of a model's output; `low` and `high` bound what is physical.

    An interval beyond `widest` comes of a blunder, and says nothing.
    """

    key: str
    name: str
    unit: str
    convert: Callable[[Number], Number] = lambda output: output
    low: float = -math.inf
    high: float = math.inf
    widest: float = math.inf


GAMMA = Measurand("gamma", "|Γ|", "", low=0.0, high=1.0, widest=0.2)
RETURN_LOSS = Measurand("return_loss", "Return loss", "dB", conversions.return_loss, low=0.0)
VSWR = Measurand("vswr", "VSWR", "", conversions.vswr, low=1.0)
INSERTION_LOSS = Measurand("insertion_loss", "Insertion loss", "dB", widest=20)
LOSS_PER_LENGTH = Measurand("loss_per_length", "Loss per length", "dB/m")
ATTENUATION_CONSTANT = Measurand("attenuation_constant", "Attenuation constant", "Np/m")
VANE_OFFSET = Measurand("vane_offset", "Vane offset", "degrees")
ATTENUATION_DIFFERENCE = Measurand("attenuation_difference", "Attenuation difference", "dB", widest=20)
