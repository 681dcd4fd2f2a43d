"""A simulated reflectometer and IF receiver, for practice and for proving the budgets.

It works in complex waves and shares no equation with the budgets; the import check holds it to that.
"""
