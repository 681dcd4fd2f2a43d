"""Quasi-static microstrip on an anisotropic substrate.

The source is Krowne, "Pyrolytic Boron Nitride as a Dielectric Substrate Material for Microwave Integrated Circuits".
`section`, `mismatch` and `registered` import no numpy, so that the other calculators start without it.
"""
