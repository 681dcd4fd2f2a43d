"""Error budgets: one measurement model gives the worst-case sum, the GUM result and Monte Carlo. Pure."""
