"""The laboratory: its database, and every operation on it. The only SQL is here."""
