"""The scalar analyzer's reflectometer and detectors, with the items that are swept on it."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from calservice.instruments.virtual.chance import Chance

DIRECTIVITY_DB = 40.0
NOISE_FLOOR_DB = 55.0
LINEARITY_DB_PER_10_DB = 0.03
ITEM_VSWR = 1.35


@dataclass(frozen=True)
class Scene:
    """What is connected. `size` is a standard's true |Γ| or dB, for all frequencies or for each.

    `position` is a slide's place or a direction.
    """

    device: str = "through"
    position: float | str | None = None
    size: float | tuple[float, ...] = 1.0
    a_coupler: bool = True
    width: float = 0.0030988
    occasion: str = ""


@dataclass(frozen=True)
class ScalarBench:
    chance: Chance

    def levels(self, scene: Scene, reflecting: bool, frequencies: Any) -> Any:
        """A/R or B/R in dB, to the analyzer's 0.01 dB."""
        f, channel = np.asarray(frequencies, dtype=float), "A" if reflecting else "B"
        random = np.random.default_rng([self.chance.seed, zlib.crc32(repr((scene, channel, f[0], f[-1])).encode())])
        scatter = float(self.chance.scatter)
        floor = (
            10 ** (-NOISE_FLOOR_DB / 20)
            * self.chance.share("floor", channel)
            * np.exp(2j * np.pi * random.random(len(f)))
        )
        wave = self._wave(scene, reflecting, f) + floor * (scatter or scene.device == "blocked")
        law = 1 + self.chance.within(LINEARITY_DB_PER_10_DB / 10, "law", channel)
        tracking = -3 + self.chance.within(2, "tracking", channel) + 0.8 * self._turning(f, "tracking", channel).real
        decibels = (
            law * 20 * np.log10(np.maximum(abs(wave), 1e-6)) + tracking + scatter * random.normal(0, 0.012, len(f))
        )
        return decibels.round(2)

    def item(self, name: str, frequencies: Any) -> Any:
        """The true S11, S22 or S21 of the item."""
        f = np.asarray(frequencies, dtype=float)
        if name == "s21":
            size = 10 ** (-self.chance.between(1, 25, name) / 20)
        else:
            size = self.chance.between(0.03, (ITEM_VSWR - 1) / (ITEM_VSWR + 1), name)
        return size * (0.9 + 0.1 * self._turning(f, name, "shape").real) * self._turning(f, name)

    def source_match(self, f: Any, a_coupler: bool = True) -> Any:
        size = self.chance.between(0.03, 0.13, "source") if a_coupler else 0.2 * self.chance.share("isolator")
        return size * self._turning(f, "source", a_coupler)

    def _wave(self, scene: Scene, reflecting: bool, f: Any) -> Any:
        source, load = (
            self.source_match(f, scene.a_coupler),
            self.chance.between(0.03, 0.1, "load") * self._turning(f, "load"),
        )
        if scene.device == "blocked":
            return np.zeros(len(f))
        s11, s22, s21 = self._device(scene, f)
        if not reflecting:
            if scene.a_coupler:
                source = source + 0.05 * self.chance.share("detector") * self._turning(f, "detector")
            return s21 / ((1 - s11 * source) * (1 - s22 * load) - s21**2 * source * load)
        if scene.device == "attenuator":
            load = -1.0
        gamma = s11 + s21**2 * load / (1 - s22 * load)
        leak = 10 ** (-DIRECTIVITY_DB / 20) * self.chance.share("leak") * self._turning(f, "leak")
        return leak + gamma / (1 - source * gamma)

    def _device(self, scene: Scene, f: Any) -> tuple[Any, Any, Any]:
        match scene.device:
            case "through":
                return 0, 0, np.ones(len(f))
            case "attenuator":
                return 0, 0, 10 ** (-np.array(scene.size) / 20) * self._turning(f, "attenuator")
            case "slide":
                beta = np.sqrt((2 * np.pi * f / constants.c) ** 2 - (np.pi / scene.width) ** 2)
                place = scene.position
                if not isinstance(place, float):
                    # Set by eye, in roughly even steps.
                    place = 0.16 * scene.width * (int(place or 0) + self.chance.within(0.2, "by eye", place))
                return np.array(scene.size) * np.exp(-2j * beta * place) * self._turning(f, "slide"), 0, 0
        first, second = ("s22", "s11") if scene.position == "reverse" else ("s11", "s22")
        return self.item(first, f), self.item(second, f), self.item("s21", f) if scene.position else 0

    def _turning(self, f: Any, *name: object) -> Any:
        """A phase that turns with frequency, as after a length of guide."""
        return self.chance.phase(*name) * np.exp(
            -2j * math.pi * f * self.chance.between(0.1e-9, 0.6e-9, *name, "delay")
        )
