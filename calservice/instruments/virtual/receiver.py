"""The mixer, the WBCO attenuator and the detector behind it."""

import math
from dataclasses import dataclass

from calservice.instruments.virtual.chance import Chance
from calservice.instruments.virtual.hardware import Hardware
from calservice.procedures.bench import Bench
from calservice.standards.standard import Standard

_USUAL_START_DB = 5.0
_ROOM_LEFT_DB = 1.0


@dataclass(frozen=True)
class Flaws:
    """Compression at the greatest signal, noise 50 dB below it, drift in one substitution, and leakage; in dB."""

    compression: float
    noise: float
    drift: float
    rf_leakage_below: float
    if_leakage_below: float

    @classmethod
    def of(cls, chance: Chance, bench: Bench) -> "Flaws":
        if chance.poor:
            ranges = (0.005, 0.03), (0.02, 0.06), (0.002, 0.01), (110, 120), (100, 110)
        else:
            converter, noise = bench.settings.get("converter", 0.003), bench.settings.get("noise", 0.02)
            ranges = (0, converter), (0, noise), (0, 0), (150, 160), (150, 160)
        return cls(*(chance.between(*ends, "flaw", index) for index, ends in enumerate(ranges)))

    def noise_at(self, depth_db: float) -> float:
        """The noise power adds to the signal's, which raises a weak reading."""
        return 10 * math.log10(1 + (10 ** (self.noise / 10) - 1) * 10 ** ((depth_db - 50) / 10))


@dataclass(frozen=True)
class Receiver:
    hardware: Hardware
    flaws: Flaws
    wbco: Standard
    temperature: float

    def readings(
        self, waves: dict[str, complex], key: str, occasion: str, below_top_db: float = 0.0
    ) -> dict[str, float]:
        """The WBCO's readings that bring each wave to one detector level.

        The power is set so that the strongest is `below_top_db` under the greatest that the mixer may get.
        """
        chance, strongest = self.hardware.chance, max(map(abs, waves.values()))
        depths = {name: -20 * math.log10(max(abs(wave) / strongest, 1e-9)) for name, wave in waves.items()}
        start = _USUAL_START_DB + chance.between(0, _ROOM_LEFT_DB, "gain", occasion)
        levels = {name: self._level(depth, below_top_db, key, name, occasion) for name, depth in depths.items()}
        levels["restored"] += chance.within(self.flaws.drift, "drift", key)
        return {name: self._reading(start + level - min(levels.values())) for name, level in levels.items()}

    def _level(self, depth: float, below_top: float, key: str, name: str, occasion: str) -> float:
        chance, power = self.hardware.chance, 10 ** (-(depth + below_top) / 10)
        compressed = 20 * math.log10(1 - (1 - 10 ** (-self.flaws.compression / 20)) * power)
        # Leakage round the WBCO meets a signal that the WBCO has brought down to the weakest one's level.
        leak = 10 ** (-self.flaws.if_leakage_below / 20) * chance.phase("if leakage", key)
        leaked = 20 * math.log10(abs(1 + leak * 10 ** (depth / 20)))
        noise = self.flaws.noise_at(depth + below_top)
        return -depth + compressed + leaked + noise + chance.noise(0.0005 + noise / 4, "noise", name, occasion)

    def _reading(self, attenuation: float) -> float:
        """Loading and higher modes bend the law near the start of the travel."""
        hardware, wbco = self.hardware, self.wbco
        near: float = 10 ** (-(attenuation - _USUAL_START_DB) / 10)
        bend = hardware.error(wbco, "loading", 0.001) * near + hardware.error(wbco, "mode_purity", 0.001) * math.sqrt(
            near
        )
        step = wbco.value("resolution")
        return round(round((attenuation + bend) / hardware.wbco_rate(wbco, self.temperature) / step) * step, 12)
