"""Sources of readings other than a person."""
