"""The web application: parse, call the laboratory, show."""
