"""A laboratory's best measurement capabilities, below which it reports no uncertainty (ILAC-P14)."""

from collections.abc import Sequence
from dataclasses import dataclass

from calservice.units import show_frequency

QUANTITIES = ("gamma", "attenuation")


@dataclass(frozen=True)
class Capability:
    """The least expanded uncertainty, `absolute` + `relative` × value, over a span of frequencies and values."""

    quantity: str
    absolute: float
    relative: float = 0.0
    from_hz: float = 0.0
    to_hz: float | None = None
    low: float = 0.0
    high: float | None = None

    def covers(self, frequency: float, value: float) -> bool:
        return self.from_hz <= frequency <= (self.to_hz or frequency) and self.low <= value <= (self.high or value)

    def __str__(self) -> str:
        unit = " dB" * (self.quantity == "attenuation")
        parts = [
            f"{self.quantity}: U ≥ {self.absolute:g}{unit}" + f" + {100 * self.relative:g} %" * bool(self.relative)
        ]
        parts += [f"{word} {end:g}{unit}" for word, end in (("from", self.low), ("up to", self.high)) if end]
        parts += [
            f"{word} {show_frequency(end)}" for word, end in (("from", self.from_hz), ("up to", self.to_hz)) if end
        ]
        return ", ".join(parts)


def least_uncertainty(scope: Sequence[Capability], quantity: str, frequency: float, value: float) -> float:
    """Zero outside the scope. Where two lines overlap, the more modest one holds."""
    size = abs(value)
    lines = (each for each in scope if each.quantity == quantity and each.covers(frequency, size))
    return max((each.absolute + each.relative * size for each in lines), default=0.0)
