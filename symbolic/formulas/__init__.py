"""Stability conditions as formulas in the parameters.

Start at `closed_form`. `frequencies` gives the crossings of one factor, from the `positive_roots` of its crossing
polynomial and their `angles`; what has no formula is `implicit`.
`facts` decides the signs that keep a formula short, with `cells` for the hard ones.
Every finished condition goes through `presenter`.
"""
