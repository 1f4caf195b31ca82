"""Exact numbers, polynomials and quasi-polynomials.

Start at `quasi_polynomial`, and `ratio` for their quotients. `ring` carries SymPy expressions to FLINT and back.
"""
