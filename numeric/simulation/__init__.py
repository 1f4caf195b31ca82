"""Responses in time.

Start at `integrator`, which advances a `history` with a `propagator` and stores a `trajectory`.
"""
