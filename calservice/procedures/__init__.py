"""Guided procedures. Each is a pure function of a record: no I/O, no clock."""
