"""Responses of equations as they stand, linear or not.

Start at `collocation`, which advances an `implicit` system from its `prehistory` by `radau` steps. `windows`
integrates over the past.
"""
