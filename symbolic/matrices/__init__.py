"""Matrices whose numbers stay in arrays, and the one description of every model.

Start at `description`. Its blocks are of the kind `quasi_matrix`, built from constant `entries`.
A matrix of transfer functions gets its description from `transfer_realization`.
"""
