"""Boundary curves with no formula. `cover` finds a point on each, `tracing` follows it, and `tally` checks the whole.

Start at `curves`.
"""
