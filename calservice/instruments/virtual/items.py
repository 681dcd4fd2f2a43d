"""The customers' items on the virtual bench, with their true values."""

import math
from dataclasses import dataclass

from calservice.instruments.virtual.chance import Chance
from calservice.instruments.virtual.networks import TwoPort, lossless_junction

_PLATE = 0.2 / 2.2
_SMALL_GAMMAS = {
    "reflection-two-step": (0.0008, 0.0015),
    "reflection-comparison": (0.001, 0.02),
    "reflection-rf": (0.0008, 0.0025),
    "reflection-rf-measured": (0.0008, 0.0025),
}


@dataclass(frozen=True)
class Item:
    """An item that suits the procedure, unless `gamma` says how much it reflects."""

    chance: Chance
    procedure: str
    frequency: float
    name: str = "item"
    gamma: float | None = None

    def reflection(self) -> complex:
        low, high = _SMALL_GAMMAS.get(self.procedure, (0.01, 0.3))
        magnitude = self.gamma or math.exp(self.chance.between(math.log(low), math.log(high), self.name, "gamma"))
        return magnitude * self.chance.phase(self.name, self.frequency)

    @property
    def load(self) -> float:
        return self.chance.between(0.001, 0.006, self.name, "load")

    @property
    def discontinuity(self) -> float:
        large = self.chance.between(0, 1, self.name, "size") < 0.25
        return self.chance.between(*((0.015, 0.05) if large else (0.001, 0.008)), self.name, "discontinuity")

    def termination(self, plate: bool) -> list[TwoPort]:
        """The lossless junctions in front of the sliding load, from the load outwards."""
        own = lossless_junction(self.discontinuity * self.chance.phase(self.name, "step", self.frequency))
        return [own, lossless_junction(_PLATE * self.chance.phase("plate", self.frequency))] if plate else [own]

    @property
    def vane_offset(self) -> float:
        """In radians."""
        return math.radians(self.chance.within(0.05, self.name, "vane"))

    def loss(self, nominal: float, setting: float | None) -> float:
        """In dB, between a reflectionless source and load."""
        if setting is None:
            return (nominal or 1.5) * (1 - self.chance.between(0, 0.01, self.name, "loss", self.frequency))
        residual = self.chance.between(0.5, 1.2, self.name, "residual", self.frequency)
        if self.procedure == "rotary-vane":
            return residual - 40 * math.log10(math.cos(math.acos(10 ** (-setting / 40)) + self.vane_offset))
        return residual + setting * (1 - self.chance.between(0, 0.01, self.name, setting, self.frequency))

    def two_port(self, nominal: float, setting: float | None, vswr: float) -> TwoPort:
        where, limit = (self.name, setting, self.frequency), (vswr - 1) / (vswr + 1)
        ports = (self.chance.reflection(limit, *where, port) for port in (1, 2))
        return TwoPort(next(ports), next(ports), 10 ** (-self.loss(nominal, setting) / 20) * self.chance.phase(*where))
