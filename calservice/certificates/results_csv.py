"""results.csv: one row for each quantity at each point."""

from collections.abc import Iterator

from calservice.budget.evaluation import CAPABILITY, GUM, MONTE_CARLO
from calservice.certificates.document import Certificate
from calservice.formats.table import write_csv
from calservice.procedures.result import Sweep
from calservice.waveguide import DB_PER_NEPER

COLUMNS = (
    "certificate", "data", "run", "frequency_hz", "setting_db", "part", "quantity", "unit",
    "relation", "value", "uncertainty_plus", "uncertainty_minus", "coverage_method",
    "unrounded_value", "standard_uncertainty", "interval_low", "interval_high", "worst_case_limit",
    "worst_case_low", "worst_case_high", "flag", "stage",
)  # fmt: skip
_RELATIONS = {"": "equal", "≥": "at least", "≤": "at most"}


def results_rows(certificate: Certificate) -> list[list[str]]:
    """No cell holds free text, so a spreadsheet finds no formula here."""
    number = certificate.issue.number if certificate.issue else "draft"
    data = "simulated" if certificate.content.simulated else "example" if certificate.content.example else "measured"
    rows = [list(COLUMNS)]
    for measurement in certificate.content.measurements:
        rows += [
            [number, data, measurement.record.id, *row, measurement.record.stage]
            for sweep in measurement.result.sweeps
            for row in _sweep_rows(sweep)
        ]
        for point in () if measurement.result.sweeps else measurement.result.points:
            where = [number, data, measurement.record.id, _number(point.frequency_hz), _number(point.setting_db)]
            for index, each in enumerate(point.budget.estimates):
                stated = each.statement
                worst_case = None if index else point.budget.worst_case
                exact = (each.value, each.standard_uncertainty, each.low, each.high, worst_case)
                printed = [_RELATIONS[stated.relation], stated.value, stated.plus, stated.minus, each.method]
                rows.append(
                    [
                        *where,
                        point.part,
                        each.key,
                        each.unit,
                        *printed,
                        *map(_number, exact),
                        "",
                        "",
                        "",
                        measurement.record.stage,
                    ]
                )
    return rows


def _sweep_rows(sweep: Sweep) -> Iterator[list[str]]:
    for index, frequency in enumerate(sweep.frequencies_hz):
        stated, bounds = sweep.statement(index), {name: each[index] for name, each in sweep.bounds_db.items()}
        method = GUM if bounds["interval_low"] == bounds["gum_low"] else MONTE_CARLO
        method = CAPABILITY if sweep.is_at_capability(index) else method
        printed = (
            [_RELATIONS[stated.relation], stated.value, stated.plus, stated.minus, method]
            if stated
            else ["withheld", "", "", "", ""]
        )
        value, parts = sweep.values_db[index], sweep.intermediates
        uncertainty = (
            DB_PER_NEPER * parts["standard_uncertainty"][index] / parts["amplitude"][index] if stated else None
        )
        exact = (
            value,
            uncertainty,
            bounds["interval_low"],
            bounds["interval_high"],
            None,
            bounds["worst_case_low"],
            bounds["worst_case_high"],
        )
        yield [
            _number(frequency),
            "",
            sweep.direction,
            sweep.key,
            "dB",
            *printed,
            *map(_number, exact),
            sweep.flags[index].value,
        ]


def results_csv(certificate: Certificate) -> bytes:
    return write_csv(results_rows(certificate)).encode()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.13g}"
