"""The virtual bench as a source of readings."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from calservice.instruments.virtual import networks
from calservice.instruments.virtual.chance import Chance
from calservice.instruments.virtual.hardware import Hardware
from calservice.instruments.virtual.items import Item
from calservice.instruments.virtual.receiver import Flaws, Receiver
from calservice.instruments.virtual.scalar import ScalarBench, Scene
from calservice.instruments.virtual.tuners import Tuners, ripple_keys
from calservice.procedures.record import Record, Value
from calservice.procedures.steps import Connection, Step
from calservice.procedures.traces import Trace
from calservice.standards.standard import Standard

_RF_STEP_DB = 25.0
_CHECK_STEP_DB = 10.0


@dataclass(frozen=True)
class VirtualBench:
    """`known` has the truth of standards calibrated on this bench: a reflection, or a step in dB.

    `item_name` tells one item from another, and `item_gamma` fixes how much it reflects.
    """

    chance: Chance
    known: Mapping[str, complex] = field(default_factory=dict)
    item_name: str = "item"
    item_gamma: float | None = None

    @cached_property
    def hardware(self) -> Hardware:
        return Hardware(self.chance, self.known)

    def item(self, procedure: str, frequency: float) -> Item:
        return Item(self.chance, procedure, frequency, self.item_name, self.item_gamma)

    def read(self, record: Record, step: Step) -> dict[str, Value]:
        """What the bench shows at a step of this record; empty if the step asks for no reading."""
        if not step.is_reading:
            return {}
        flaws, occasion, name = Flaws.of(self.chance, record.bench), f"{record.id}/{step.key}", step.fields[0].name
        if isinstance(step.fields[0], Trace):
            return {name: self._trace(record, step, step.fields[0].frequencies)}
        if step.connections:
            return dict(_Substitution(self, record, step, flaws, occasion).readings())
        if name == "ripple":
            tuners = Tuners.after(record, self.chance, [*ripple_keys(record), step.key])
            return {name: tuners.ripple(record, self.hardware, str(step.where["slide"]))}
        seen = self.chance.between(1, 1.1, occasion)
        if name == "below":
            below = flaws.rf_leakage_below if step.where["path"] == "rf" else flaws.if_leakage_below
            return {name: float(math.floor(below - 10 * (seen - 1)))}
        variation = flaws.noise_at(float(step.where["attenuation"])) if step.where else flaws.drift
        return {name: min(math.ceil(variation * seen * 1e4 + 0.5) / 1e4, 3.0)}

    def scene(self, record: Record, step: Step) -> Scene:
        """What a swept step has on the scalar analyzer."""
        connection = step.connections["trace"]
        size: float | tuple[float, ...] = 1.0
        device = connection.device
        standard = next((each for each in record.standards if each.code == device), None)
        if standard and standard.table:
            device, size = "slide", self.hardware.tabled(standard, record.answers["setup"].numbers("frequencies"))
        elif standard:
            stated = next(each for each in standard.inputs if each.name in ("gamma", "attenuation"))
            device, size = (
                "slide" if stated.name == "gamma" else "attenuator",
                self.hardware.true(standard, stated.name, stated.frequency_hz),
            )
        return Scene(
            device, connection.position, size, connection.a_coupler, record.bench.guide.a, f"{record.id}/{step.key}"
        )

    def _trace(self, record: Record, step: Step, frequencies: tuple[float, ...]) -> list[float]:
        bench, scene = ScalarBench(self.chance), self.scene(record, step)
        if not scene.device.startswith("normalised"):
            return list(bench.levels(scene, step.connections["trace"].reflecting, frequencies).tolist())
        # As the thesis's program did it: the extremes of ten positions of a short.
        code = record.answers["setup"].text("sliding_short").lower()
        used = next(each for each in record.standards if each.code.lower() == code)
        short = self.hardware.tabled(used, frequencies) if used.table else self.hardware.true(used, "gamma")
        step_length = math.pi / networks.phase_constant(frequencies[0], scene.width) / 10
        slid = 10 ** (
            np.array(
                [
                    bench.levels(
                        replace(scene, device="slide", position=n * step_length, size=short), True, frequencies
                    )
                    for n in range(10)
                ]
            )
            / 20
        )
        highest, lowest = slid.max(axis=0), slid.min(axis=0)
        item = 10 ** (bench.levels(replace(scene, device="item"), True, frequencies) / 20)
        return list(
            (20 * np.log10((2 * item if "item" in scene.device else highest - lowest) / (highest + lowest)))
            .round(2)
            .tolist()
        )


@dataclass(frozen=True)
class _Substitution:
    """One step's substitution, with what the record says is on the bench."""

    bench: VirtualBench
    record: Record
    step: Step
    flaws: Flaws
    occasion: str

    def readings(self) -> dict[str, float]:
        wbco = self._named("wbco")
        assert wbco
        waves = {name: self._wave(each) for name, each in self.step.connections.items()}
        level = self.step.connections["restored"].position if "level" in self.step.where else 0.0
        receiver = Receiver(self.bench.hardware, self.flaws, wbco, self._latest("temperature"))
        key = f"{self.record.id}/{self.step.key.rpartition('/')[0]}"
        assert isinstance(level, float)
        return receiver.readings(waves, key, self.occasion, level)

    @property
    def frequency(self) -> float:
        return float(self.step.where.get("frequency") or self._latest("frequency"))

    def _wave(self, connection: Connection) -> complex:
        if connection.device == "rf step":
            return complex(10 ** (-_CHECK_STEP_DB * connection.rf_in / 20))
        leak = 10 ** (-self.flaws.rf_leakage_below / 20) * self.bench.chance.phase("rf leakage", self.frequency)
        wave = self._reflected(connection, leak) if connection.reflecting else self._transmitted(connection) + leak
        return wave * self._rf_step() if connection.rf_in else wave

    def _reflected(self, connection: Connection, leak: complex) -> complex:
        bench, chance = self.bench, self.bench.chance
        tunings = [each for each in self.record.supporting if each.procedure == "tuning"]
        tuning = max(reversed(tunings), key=lambda each: each.finished)
        tuners = Tuners.left_by(tuning, chance)
        section = networks.lossless_junction(
            bench.hardware.section_step(self._named("precision_section"), self.frequency)
        )
        standard = next((each for each in self.record.standards if each.code == connection.device), None)
        # No current crosses a quarter-wave short's joint, so it has no flange scatter.
        joint = 0j if standard and "short" in standard.kind else self._joint(connection, 1.5e-5, 2e-5j)

        def detected(gamma: complex) -> complex:
            return networks.detected(section.input(gamma + joint), tuners.leak + leak, tuners.source)

        if standard:
            return detected(bench.hardware.reflection(standard, self.frequency, self._twin(standard)))
        if connection.device == "transfer":
            return detected(0.025 * chance.phase("transfer", self.frequency))
        item = bench.item(self.record.procedure, self.frequency)
        if connection.position is None:
            return detected(item.reflection())

        def slid(angle: float) -> complex:
            gamma = item.load * cmath.exp(1j * angle)
            for junction in junctions:
                gamma = junction.input(gamma)
            return detected(gamma)

        junctions, sign = item.termination(connection.plate), -1 if connection.position == "maximum" else 1
        near = min((turn * math.pi / 6 for turn in range(12)), key=lambda angle: sign * abs(slid(angle)))
        return slid(minimize_scalar(lambda angle: sign * abs(slid(angle)) ** 2, bounds=(near - 0.6, near + 0.6)).x)

    def _transmitted(self, connection: Connection) -> complex:
        ends = self._system("source"), self._system("load")
        if connection.device == "through":
            return networks.THROUGH.delivered(*ends)
        setup, setting = self.record.answers["setup"], connection.position
        assert not isinstance(setting, str)
        nominal = setup.number("nominal") if "nominal" in setup.values else 0.0
        item = self.bench.item(self.record.procedure, self.frequency).two_port(nominal, setting, setup.number("vswr"))
        # A pad scatters with its joints, a dial with its resetting.
        scatter = self._joint(connection, 0.003 if setting is None else 0.001 + setting * 1e-4, 0).real
        return item.delivered(*ends) * complex(10 ** (scatter / 20))

    def _joint(self, connection: Connection, deviation: float, quadrature: complex) -> complex:
        chance, where = self.bench.chance, (connection.device, connection.position if not connection.reflecting else 0)
        each_time = chance.noise(deviation, where, self.occasion) + quadrature * chance.noise(
            1, where, self.occasion, 2
        )
        day = self.step.where.get("day")
        return each_time + (chance.noise(0.75 * deviation, where, self.record.id, day) if day else 0.0)

    def _rf_step(self) -> float:
        """The amplitude that the RF attenuator's step leaves, between its isolators."""
        chance, attenuator = self.bench.chance, self._named("rf_attenuator")
        step, vswr = _RF_STEP_DB + chance.within(0.3, "rf step"), 1.15
        if attenuator:
            hardware, vswr = self.bench.hardware, attenuator.value("vswr")
            true = hardware.known.get(attenuator.code) or hardware.true(attenuator, "attenuation", self.frequency)
            step = true.real + hardware.error(attenuator, "stability")
        ends, limit = (self._system("isolator 1"), self._system("isolator 2")), (vswr - 1) / (vswr + 1)

        def delivered(loss: float) -> complex:
            s11, s22 = (chance.reflection(limit, "rf", loss, port) for port in (1, 2))
            return networks.TwoPort(s11, s22, 10 ** (-loss / 20) * chance.phase("rf", loss)).delivered(*ends)

        return abs(delivered(step) / delivered(0.0))

    def _system(self, side: str) -> complex:
        vswr = self.record.bench.settings.get("system_vswr", 1.02)
        return self.bench.chance.reflection((vswr - 1) / (vswr + 1), side, self.frequency)

    def _twin(self, standard: Standard) -> Standard | None:
        return self._named("short") if standard.kind == "long-short" else None

    def _named(self, name: str) -> Standard | None:
        code = self.record.answers["setup"].text(name).lower()
        return next((each for each in self.record.standards if each.code.lower() == code), None)

    def _latest(self, name: str) -> float:
        return next(each.number(name) for each in reversed(self.record.answers.values()) if name in each.values)
