"""Models of python-control, SciPy and SymPy, and tables of keys, wherever a model is expected."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy

from ...numeric.errors import InputError
from ...numeric.forms.minimal import minimal
from ...symbolic.algebra.names import s
from ...symbolic.models import PID, DelaySystem, Model, Receptance, TransferFunction, as_model
from ...symbolic.models.connections import parallel, series
from ..files.model_files import load
from ..lowering.measured_loop import Fit


def convert(value: Any) -> Model | None:
    """The model that `value` stands for, or None if it is of no kind known here. No library is imported to ask."""
    names_file = isinstance(value, str) and value.lower().endswith((".toml", ".json"))
    if names_file or isinstance(value, (Mapping, os.PathLike)):
        return load(value)
    if isinstance(value, Fit):
        return value.system
    readers = {"control.": _from_control, "scipy.signal.": _from_scipy, "sympy.physics.control.": _from_sympy}
    modules = [kind.__module__ for kind in type(value).__mro__]
    reader = next((read for prefix, read in readers.items() if any(name.startswith(prefix) for name in modules)), None)
    if reader is None:
        return None
    if getattr(value, "dt", None) or getattr(value, "sampling_time", None):
        raise InputError(f"this {type(value).__name__} is a discrete-time model, and delaykit works in continuous time")
    return reader(value)


def _from_matrices(A: Any, B: Any, C: Any, D: Any) -> Model:
    return DelaySystem(A, B=B, C=C, D=D) if A.shape[0] else PID(kp=D)


def _from_polynomials(numerators: Any, denominators: Any) -> Model:
    """A matrix of transfer functions. Its entries share their poles, as those of one plant do."""
    outputs, inputs = len(numerators), len(numerators[0])
    if (outputs, inputs) == (1, 1):
        return TransferFunction(list(numerators[0][0]), list(denominators[0][0]))
    blocks, direct = [], np.zeros((outputs, inputs))
    for row, column in np.ndindex(outputs, inputs):
        top, bottom = (np.array(part[row][column], float) for part in (numerators, denominators))
        if len(top) > len(bottom):
            raise InputError("a matrix of transfer functions must be proper; write a derivative with PID")
        if top.any():
            A, B, C, D = scipy.signal.tf2ss(top, bottom)
            blocks += [(A, B * np.eye(inputs)[column], np.eye(outputs)[:, [row]] * C)] * (len(bottom) > 1)
            direct[row, column] = D[0, 0]
    if not blocks:
        return PID(kp=direct)
    As, Bs, Cs = zip(*blocks, strict=True)
    return _from_matrices(*minimal(scipy.linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs)), direct)


def _from_control(value: Any) -> Model:
    if hasattr(value, "A"):
        return _from_matrices(value.A, value.B, value.C, value.D)
    if hasattr(value, "den"):
        return _from_polynomials(value.num, value.den)
    if hasattr(value, "omega"):
        return Receptance(value.omega, np.moveaxis(value.frdata, 2, 0))
    raise InputError(f"python-control's {type(value).__name__} is not a linear model that delaykit reads")


def _from_scipy(value: Any) -> Model:
    if hasattr(value, "A"):
        return _from_matrices(value.A, value.B, value.C, value.D)
    fraction = value.to_tf()
    rows = np.atleast_2d(fraction.num)
    return _from_polynomials(
        [[np.trim_zeros(row, "f") if row.any() else [0]] for row in rows], [[fraction.den]] * len(rows)
    )


def _from_sympy(value: Any) -> Model:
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
        return TransferFunction(*(part.xreplace({value.var: s}) for part in (value.num, value.den)))
    elif kind == "TransferFunctionMatrix" and value.free_symbols <= {value.var}:
        rows = [[entry.doit() for entry in row] for row in value.args[0]]
        parts = (
            [[getattr(e, name).as_poly(value.var).all_coeffs() for e in row] for row in rows] for name in ("num", "den")
        )
        return _from_polynomials(*parts)
    raise InputError(f"SymPy's {kind} cannot be read in this form; give it as a StateSpace or a TransferFunction")
