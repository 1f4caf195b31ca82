"""The one numeric form of a model, and what it is turned into.

Start at `system_matrix`. `realization` makes it a state space closed through `delay_lines`, and
`transfer_matrix` evaluates it.
"""
