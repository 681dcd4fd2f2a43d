"""`calservice calc`."""

from calservice.cli.calc import backshort, graphs, limits, microstrip, reflections, scalar, standards
from calservice.cli.common import new_app

app = new_app("Calculators. Quantities take units, as in 62.5GHz or 0.148in; a bare number is SI or dB.")
for _command in (
    standards.short,
    standards.wbco,
    standards.reflector,
    limits.tuning,
    limits.reflection_limit,
    limits.attenuation_limit,
    limits.mismatch,
    reflections.sliding_load,
    reflections.convert,
    graphs.figure,
    scalar.scalar_bounds,
    backshort.backshort,
    backshort.stepped_short,
    microstrip.microstrip,
    microstrip.microstrip_design,
):
    app.command()(_command)
