"""A standard's calculated value with its uncertainty."""

from calservice.budget.influence import Model
from calservice.standards.kind import Figure


def uncertain_figure(name: str, model: Model, unit: str = "") -> Figure:
    # Imported late: the calculators use the standards' equations and start without numpy.
    from calservice.budget import gum

    value, contributions = gum.linearise(model)
    return Figure(name, value, unit, gum.worst_case(contributions), gum.combined_uncertainty(contributions))


def normalised_error(difference: Model) -> float:
    """En: a difference over twice its standard uncertainty, in which shared influences cancel."""
    figure = uncertain_figure("", difference)
    assert figure.standard_uncertainty
    return figure.value / (2 * figure.standard_uncertainty)
