"""The bench at one frequency: its room, its tuning and the standards that are connected."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from calservice.procedures.context import Context
from calservice.procedures.fields import Field, Number, Numbers, Repeats, Text
from calservice.procedures.record import Answer, Room
from calservice.procedures.steps import Blank, Step, Steps
from calservice.procedures.tuned import Tuned, tuning_in_force
from calservice.standards.standard import Standard
from calservice.units import FREQUENCIES, HUMIDITIES, ROOM_TEMPERATURES, show_frequency

FREQUENCY_LIST = Numbers("frequencies", "Frequencies", FREQUENCIES, "frequency")
FREQUENCY_COLUMN = Blank("frequency", "one row for each repeat, at least two", "GHz")
ROOM_BLANKS = (Blank("temperature", "of the room", "°C"), Blank("humidity", "relative humidity of the room", "%"))
DEVIATIONS_BLANK = Blank("deviations", "from the method, if any; printed on the certificate")


@dataclass
class Station:
    context: Context
    frequency: float
    room: Room
    repeats: int
    answer: Answer
    standards: list[Standard]
    for_attenuation: bool
    tunings: list[Tuned] = field(default_factory=list)

    @property
    def key(self) -> str:
        return _key(self.frequency)

    def check(self, at: datetime) -> Tuned:
        """Refuse a reading at a time when a standard or the tuning does not hold."""
        for standard in self.standards:
            self.context.require_in_service(standard, at)
        return tuning_in_force(self.context, self.frequency, at, self.for_attenuation)

    def admit(self, reading: Answer) -> None:
        self.tunings.append(self.check(reading.at))


def open_station(
    context: Context,
    frequency: float,
    instruction: str,
    fields: Sequence[Field],
    standards: Sequence[Standard],
    for_attenuation: bool = False,
) -> Steps[Station]:
    """The step that begins the work at one frequency. The caller checks `fields`, then the tuning."""
    last = context.record.room or next(reversed(context.rooms), None)
    temperature, humidity = (last.temperature, last.humidity) if last else (None, None)
    answer = yield Step(
        _key(frequency),
        show_frequency(frequency),
        f"Set the source to {show_frequency(frequency)}; the bench must be tuned for it. {instruction}",
        (
            *fields,
            Repeats("repeats", "Repeats", default=4),
            Number("temperature", "Room temperature", ROOM_TEMPERATURES, default=temperature, wander=1),
            Number("humidity", "Relative humidity", HUMIDITIES, default=humidity, wander=10),
        ),
        {"frequency": frequency},
    )
    room = Room(answer.number("temperature"), answer.number("humidity"))
    _note_room(context, room)
    repeats = int(answer.number("repeats"))
    return Station(context, frequency, room, repeats, answer, list(standards), for_attenuation)


def close_run(context: Context) -> Steps[None]:
    answer = yield Step(
        "close",
        "Finish",
        "State any deviation from the method; it is printed on the certificate.",
        (Text("deviations", "Deviations", default=""),),
    )
    if answer.text("deviations").lower() not in ("", "none", "no", "-", "n/a"):
        context.deviations.append(answer.text("deviations"))


def _key(frequency: float) -> str:
    return show_frequency(frequency).replace(" ", "")


def _note_room(context: Context, room: Room) -> None:
    context.rooms.append(room)
    low, high, damp = map(context.bench.setting, ("temperature_min", "temperature_max", "humidity_max"))
    found = []
    if not low <= room.temperature <= high:
        found.append(f"The room was at {room.temperature:g} °C, outside the regular {low:g} °C to {high:g} °C.")
    if room.humidity > damp:
        found.append(f"The relative humidity was {room.humidity:g} %, above the regular {damp:g} %.")
    context.deviations += found
    context.warnings += found
