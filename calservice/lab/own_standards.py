"""Standards whose values this laboratory measured itself."""

from collections.abc import Sequence

from calservice.certificates.document import Measurement, read_certificate
from calservice.errors import Refusal, listed
from calservice.lab.people import Role, acting
from calservice.lab.registry import find_standard, history, store_standard
from calservice.lab.settings import profile
from calservice.lab.store import Lab, Writer
from calservice.lab.tables import IssuedCertificate
from calservice.procedures.record import Record
from calservice.procedures.result import Point, Revision
from calservice.standards.definition import Entry
from calservice.standards.standard import Source, Standard
from calservice.words import key_of

_BECOMES = {
    "gamma": ("reflector", "gamma"),
    "insertion_loss": ("attenuator", "attenuation"),
    "attenuation_difference": ("attenuator", "attenuation"),
}


def revise_from_run(writer: Writer, record: Record, revision: Revision) -> Standard:
    previous = find_standard(writer, revision.standard)
    if record.is_example and not previous.is_example:
        raise Refusal(f"{record.id} rests on example data and may not revise the real standard {previous.code}.")
    source = Source(record.id, profile(writer).name, record.finished.date(), "", True, record.is_example)
    return store_standard(writer, previous.code, [], previous, f"Measured in {record.id}", revision.inputs, source)


def register_from_certificate(
    lab: Lab, code: str, number: str, entries: Sequence[Entry], setting: float | None = None, *, by: str
) -> Standard:
    """Add a reflector or an attenuator, or give a registered one its new values. `entries` must give `due`."""
    with acting(lab, by, Role.TECHNICIAN, Role.ADMIN) as writer:
        row = writer.last(IssuedCertificate, IssuedCertificate.number == number.strip())
        if row is None:
            raise Refusal(f"there is no certificate '{number}'. `calservice certificate list` shows those there are.")
        content = read_certificate(row.document.encode()).content
        measurement, points = _values(content.measurements, setting)
        kind, name = _BECOMES[points[0].budget.estimates[0].key]
        previous = next((each.standard for each in reversed(history(writer, code))), None)
        if previous and not (previous.kind == kind or (previous.kind, kind) == ("reduced-height", "reflector")):
            raise Refusal(
                f"{previous.code} is a {previous.kind}, and {row.number} is of a {kind}. Choose another code."
            )
        if previous and previous.serial not in ("", content.item.serial):
            raise Refusal(
                f"{previous.code} has serial {previous.serial}, and {row.number} is of {content.item.serial}."
            )
        given = {key_of(each.name) for each in entries}
        if "due" not in given:
            raise Refusal("say when it falls due, as in due=2027-03-01.")
        known = {"calibrated": str(measurement.record.finished.date()), "serial": content.item.serial}
        if not previous:
            known |= {"kind": kind, "band": content.item.band, "description": content.item.description}
        if not previous or previous.kind == kind:
            known["source"] = row.number
        if kind == "attenuator":
            known["vswr"] = measurement.record.answers["setup"].text("vswr")
        entries = [*entries, *(Entry(label, text) for label, text in known.items() if label not in given)]
        measured = [point.as_input(name, row.number) for point in points]
        return store_standard(writer, code, entries, previous, f"Calibrated on {row.number}", measured)


def _values(measurements: Sequence[Measurement], setting: float | None) -> tuple[Measurement, list[Point]]:
    usable = [
        (each, point)
        for each in measurements
        for point in each.result.points
        if point.budget.estimates[0].key in _BECOMES and not point.part
    ]
    settings = {point.setting_db for _, point in usable}
    if setting is None and len(settings) == 1:
        (setting,) = settings
    chosen = [(each, point) for each, point in usable if point.setting_db == setting]
    if not chosen and any(settings):
        offered = listed(f"{each:g}" for each in sorted(filter(None, settings)))
        raise Refusal(f"choose one of the certificate's settings with --setting: {offered} dB.")
    frequencies = {point.frequency_hz for _, point in chosen}
    if len(frequencies) != len(chosen) or len({point.budget.estimates[0].key for _, point in chosen}) != 1:
        raise Refusal("the certificate must give one reflection, or one attenuation, for each frequency.")
    return chosen[-1][0], [point for _, point in chosen]
