"""The optimisers behind the designers.

Start at `inequalities` for the LMIs of `delay_bounds` and `gain_synthesis`. `gain_search` and `nonsmooth` are
the direct searches.
"""
