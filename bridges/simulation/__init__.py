"""How does it respond in time? Start at `simulate`, which takes the `linear` or the `nonlinear` route.

`response` is the result. For equations, `wiring` gathers the lines, and `implicit_form` lowers them.
"""
