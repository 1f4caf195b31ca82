"""Counting and finding characteristic roots.

Start at `characteristic`, the interface that four kinds of function share. `winding` counts the roots in a box,
`root_finder` lists them, and `verdict` says how many are unstable. `quotient` divides out roots that are no modes.
"""
