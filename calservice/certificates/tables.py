"""A result's tables as text, for the certificate and the terminal alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from calservice.budget.evaluation import GUM, Estimate
from calservice.budget.rounding import last_place, round_uncertainty, round_up, round_value
from calservice.procedures.result import Point, Result
from calservice.units import decimals


@dataclass(frozen=True)
class TextTable:
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class BudgetTable:
    """`rows` are term, source, distribution, limit, u and ν; `totals` are label, remark, limit and u."""

    title: str
    unit: str
    rows: list[list[str]]
    totals: list[list[str]]
    outcome: str


def results_tables(points: Sequence[Point]) -> list[TextTable]:
    """One table for each set of quantities."""
    alike: dict[str, list[Point]] = {}
    for point in points:
        alike.setdefault(point.budget.estimates[0].key, []).append(point)
    return [_results_table(each) for each in alike.values()]


def details_rows(result: Result) -> list[tuple[str, str]]:
    return [(each.name, f"{decimals(each.value)} {each.unit}".strip()) for each in result.details]


def _results_table(points: Sequence[Point]) -> TextTable:
    has_setting, has_part = any(each.setting_db is not None for each in points), any(each.part for each in points)
    headings = ["Frequency / GHz", *["Setting / dB"] * has_setting, *["Part"] * has_part]
    for index, each in enumerate(points[0].budget.estimates):
        headings += [_per(each.name, each.unit), _per("U", each.unit), *([] if index else ["k"])]
    rows = []
    for point in points:
        row = [f"{point.frequency_hz / 1e9:.12g}", *([f"{point.setting_db:.10g}"] if has_setting else [])]
        row += [point.part] * has_part
        for index, each in enumerate(point.budget.estimates):
            stated, factor = each.statement, each.coverage_factor
            row += [f"{stated.relation} {stated.value}".strip(), stated.uncertainty or "–"]
            row += [] if index else [f"{factor:.2f}" if factor else "–"]
        rows.append([cell.replace("-", "−") for cell in row])
    return TextTable(headings, rows)


def budget_table(point: Point) -> BudgetTable:
    budget = point.budget
    main = budget.estimates[0]
    place = last_place(round_uncertainty(main.gum_expanded)) / 10

    def digits(value: float) -> str:
        return f"{round_value(value, place):f}"

    rows = [
        [
            row.term,
            f"{row.source}; the limit is 3S" if row.is_random else row.source,
            row.distribution,
            digits(row.limit),
            digits(row.standard_uncertainty),
            _dof(row.dof),
        ]
        for row in budget.rows
    ]
    totals = [["Worst-case sum", "of the systematic limits", f"{round_up(budget.worst_case, place):f}", ""]]
    if point.published_limit is not None:
        totals.append(["Published limit", "NBS TN 619, for its own bench", digits(point.published_limit), ""])
    totals.append(
        [
            "Combined standard uncertainty",
            f"ν = {_dof(budget.dof)}",
            "",
            digits(main.standard_uncertainty),
        ]
    )
    unit = f" {main.unit}" if main.unit else ""
    sampled = _sampled(main, place) if main.method == GUM else main.statement.uncertainty
    verdict = "confirms it" if main.method == GUM else "does not confirm it and is reported"
    outcome = (
        f"GUM: U = {digits(main.gum_expanded)}{unit} with k = {budget.gum_coverage_factor:.2f}. "
        f"The Monte Carlo interval, {sampled}{unit}, {verdict}."
    )
    return BudgetTable(f"{point.title}: {main.name} = {with_unit(main)}", main.unit, rows, totals, outcome)


def with_unit(estimate: Estimate) -> str:
    stated = str(estimate.statement)
    if not estimate.unit:
        return stated
    return f"{stated} {estimate.unit}" if estimate.statement.relation else f"({stated}) {estimate.unit}"


def decimal_padding(column: Sequence[str]) -> list[tuple[int, bool]]:
    """For each right-aligned cell, the digits and the point that it lacks for the points to line up."""
    places = [len(text.rpartition(".")[2]) if "." in text else 0 for text in column]
    return [(max(places) - each, bool(max(places)) and not each) for each in places]


def _sampled(estimate: Estimate, place: Decimal) -> str:
    ends = (estimate.monte_carlo_low, estimate.monte_carlo_high)
    low, high = ("∞" if end is None else f"{round_value(abs(end - estimate.value), place):f}" for end in ends)
    return f"± {high}" if low == high else f"+{high} / −{low}"


def _dof(dof: float | None) -> str:
    return "∞" if dof is None or dof >= 999.5 else f"{dof:.3g}" if dof < 100 else f"{dof:.0f}"


def _per(name: str, unit: str) -> str:
    return f"{name} / ({unit})" if "/" in unit else f"{name} / {unit}" if unit else name
