"""How results are rounded for a certificate."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal


def round_uncertainty(uncertainty: float) -> Decimal:
    """Two significant digits. That never rounds down by more than 4.8 %, inside the 5 % that is allowed."""
    exact = _decimal(uncertainty)
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - 1), ROUND_HALF_UP)
    # 0.0996 becomes 0.100, which has three digits.
    return rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - 1))


def last_place(rounded: Decimal) -> Decimal:
    """One unit in the last digit of a rounded uncertainty."""
    return Decimal(1).scaleb(rounded.adjusted() - 1)


def round_value(value: float, place: Decimal) -> Decimal:
    return _decimal(value).quantize(place, ROUND_HALF_EVEN) + 0


def round_down(value: float, place: Decimal) -> Decimal:
    return _decimal(value).quantize(place, ROUND_FLOOR) + 0


def round_up(value: float, place: Decimal) -> Decimal:
    return _decimal(value).quantize(place, ROUND_CEILING) + 0


def _decimal(value: float) -> Decimal:
    # Twelve digits drop the binary noise that would make a tie fall differently on another machine.
    return Decimal(f"{value:.12g}")
