"""Models of python-control, SciPy and SymPy, and tables of keys, wherever a model is expected."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from ...numeric import limits
from ...numeric.design.overflow import within_range
from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr, s
from ...symbolic.matrices.shared_poles import realized
from ...symbolic.models import PID, DelaySystem, Model, Receptance, TransferFunction, as_model
from ...symbolic.models.connections import as_block, parallel, series
from ...symbolic.models.transfer_cells import LIBRARIES, is_transfer_matrix
from ...symbolic.notation.inputs import as_scalar
from ..files.model_files import load
from ..lowering.measured_loop import Fit

MatrixReader = Callable[[Any, Any], Model]  # from the coefficients of the numerators and of the denominators
CONJUGATE = 1e-12  # relative; computed zeros and poles are real, or mirror each other, only to rounding


def convert(value: Any, matrix: MatrixReader | None = None) -> Model | None:
    """The model that `value` stands for, or None if it is of no kind known here. No library is imported to ask."""
    names_file = isinstance(value, str) and value.lower().endswith((".toml", ".json"))
    if names_file or isinstance(value, (Mapping, os.PathLike)):
        return load(value)
    if isinstance(value, Fit):
        return value.system
    if is_transfer_matrix(value):
        return TransferFunction(value)
    readers = dict(zip(LIBRARIES, (_from_control, _from_scipy, _from_sympy), strict=True))
    modules = [kind.__module__ for kind in type(value).__mro__]
    reader = next((read for prefix, read in readers.items() if any(name.startswith(prefix) for name in modules)), None)
    if reader is None:
        return None
    if getattr(value, "dt", None) or getattr(value, "sampling_time", None):
        raise InputError(f"this {type(value).__name__} is a discrete-time model, and delaykit works in continuous time")
    with within_range("the conversion"):
        return reader(value, matrix or _from_polynomials)


def as_typed(value: Any) -> Model:
    """The same, but a matrix of transfer functions keeps its entries, so that each can be given a dead time."""
    return as_block(convert(value, _from_entries) or value)


def _from_matrices(A: Any, B: Any, C: Any, D: Any) -> Model:
    return DelaySystem(A, B=B, C=C, D=D) if A.shape[0] else PID(kp=D)


def _from_polynomials(numerators: Any, denominators: Any) -> Model:
    """A matrix of transfer functions. Its entries share their poles, as those of one plant do."""
    outputs, inputs = len(numerators), len(numerators[0])
    if (outputs, inputs) == (1, 1):
        return TransferFunction(list(numerators[0][0]), list(denominators[0][0]))
    return _from_matrices(*realized(numerators, denominators))


def _from_entries(numerators: Any, denominators: Any) -> Model:
    return TransferFunction(*([[list(entry) for entry in row] for row in part] for part in (numerators, denominators)))


def _from_control(value: Any, matrix: MatrixReader) -> Model:
    if hasattr(value, "A"):
        return _from_matrices(value.A, value.B, value.C, value.D)
    if hasattr(value, "den"):
        return matrix(value.num, value.den)
    if hasattr(value, "omega"):
        return Receptance(value.omega, np.moveaxis(value.frdata, 2, 0))
    raise InputError(f"python-control's {type(value).__name__} is not a linear model that delaykit reads")


def _from_scipy(value: Any, matrix: MatrixReader) -> Model:
    if hasattr(value, "A"):
        return _from_matrices(value.A, value.B, value.C, value.D)
    # SciPy's own conversions drop leading coefficients that are small in absolute terms.
    if hasattr(value, "den"):
        tops, bottom = np.atleast_2d(value.num).tolist(), value.den
    else:
        rows = np.atleast_2d(value.zeros)
        gains = np.broadcast_to(np.ravel(value.gain), len(rows))
        tops = [_with_roots(row, gain) for row, gain in zip(rows, gains, strict=True)]
        bottom = _with_roots(value.poles, 1)
    return matrix([[top] for top in tops], [[bottom]] * len(tops))


def _with_roots(roots: Any, gain: Any) -> list[Expr]:
    """The coefficients, exactly: rounded ones would split a repeated root."""
    limits.require(len(roots), limits.DEGREE, "the degree in s")
    product, left = sympy.Poly(as_scalar(gain), s), [complex(root) for root in roots]
    while left:
        root = left.pop()
        real, imaginary = as_scalar(root.real), as_scalar(root.imag)
        if abs(root.imag) <= CONJUGATE * abs(root):
            product *= sympy.Poly([1, -real], s)
            continue
        partner = min(left, key=lambda other: abs(other - root.conjugate()), default=root)
        if abs(partner - root.conjugate()) > CONJUGATE * abs(root):
            raise InputError(f"the zero or pole {root:g} lacks its conjugate, so the model is not real")
        left.remove(partner)
        product *= sympy.Poly([1, -2 * real, real**2 + imaginary**2], s)
    return list(product.all_coeffs())


def _from_sympy(value: Any, matrix: MatrixReader) -> Model:
    kind = type(value).__name__
    if hasattr(value, "state_matrix"):
        return _from_matrices(value.state_matrix, value.input_matrix, value.output_matrix, value.feedforward_matrix)
    if kind in ("Series", "Parallel"):
        return reduce(series if kind == "Series" else parallel, map(as_model, reversed(value.args)))
    if kind == "Feedback":
        forward, back = (as_model(part) for part in (value.sys1, value.sys2))
        if forward.ratio and back.ratio:
            (N, D), (M, E) = ((part.numerator, part.denominator) for part in (forward.ratio, back.ratio))
            return TransferFunction(type(forward.ratio)(N * E, D * E + (N * M if value.sign < 0 else -(N * M))))
    elif hasattr(value, "den"):
        if any(name.name == "s" for name in (value.num.free_symbols | value.den.free_symbols) - {value.var}):
            raise InputError(f"this transfer function of {value.var} has a parameter named s; rename that")
        return TransferFunction(*(part.xreplace({value.var: s}) for part in (value.num, value.den)))
    elif kind == "TransferFunctionMatrix":
        rows = [[entry.doit() for entry in row] for row in value.args[0]]
        parts = [part for row in rows for entry in row for part in (entry.num, entry.den)]
        if value.free_symbols <= {value.var} and all(part.is_polynomial(value.var) for part in parts):
            tops = [[sympy.Poly(e.num, value.var).all_coeffs() for e in row] for row in rows]
            bottoms = [[sympy.Poly(e.den, value.var).all_coeffs() for e in row] for row in rows]
            return matrix(tops, bottoms)
        return TransferFunction(rows)
    raise InputError(f"SymPy's {kind} cannot be read in this form; give it as a StateSpace or a TransferFunction")
