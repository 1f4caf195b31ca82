"""Arrays, callables and mpmath numbers. No SymPy, no files, no plots.

Modules here write ``import scipy`` and reach its subpackages as attributes, which loads each on first use.
"""
