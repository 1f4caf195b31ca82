"""Models and exact algebra: SymPy expressions outside, FLINT in the hot loops."""
