"""results.csv: one row for each quantity at each point."""

from calservice.certificates.document import Certificate
from calservice.formats.table import write_csv

COLUMNS = (
    "certificate", "data", "run", "frequency_hz", "setting_db", "part", "quantity", "unit",
    "relation", "value", "uncertainty_plus", "uncertainty_minus", "coverage_method",
    "unrounded_value", "standard_uncertainty", "interval_low", "interval_high", "worst_case_limit",
)  # fmt: skip
_RELATIONS = {"": "equal", "≥": "at least", "≤": "at most"}


def results_rows(certificate: Certificate) -> list[list[str]]:
    """No cell holds free text, so a spreadsheet finds no formula here."""
    number = certificate.issue.number if certificate.issue else "draft"
    data = "simulated" if certificate.content.simulated else "example" if certificate.content.example else "measured"
    rows = [list(COLUMNS)]
    for measurement in certificate.content.measurements:
        for point in measurement.result.points:
            where = [number, data, measurement.record.id, _number(point.frequency_hz), _number(point.setting_db)]
            for index, each in enumerate(point.budget.estimates):
                stated = each.statement
                worst_case = None if index else point.budget.worst_case
                exact = (each.value, each.standard_uncertainty, each.low, each.high, worst_case)
                printed = [_RELATIONS[stated.relation], stated.value, stated.plus, stated.minus, each.method]
                rows.append([*where, point.part, each.key, each.unit, *printed, *map(_number, exact)])
    return rows


def results_csv(certificate: Certificate) -> bytes:
    return write_csv(results_rows(certificate)).encode()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.13g}"
