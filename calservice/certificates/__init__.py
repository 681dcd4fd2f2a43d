"""Certificates: what they say, how they look, and how they are signed and verified."""
