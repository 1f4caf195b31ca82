"""Stability conditions as formulas in the parameters.

Start at `closed_form`. `facts` decides the signs that keep a formula short, with `cells` for the hard ones.
Every finished condition goes through `presenter`.
"""
