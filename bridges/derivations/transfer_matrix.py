"""A transfer matrix on a page, with its poles."""

from __future__ import annotations

from ...symbolic.algebra.quasi_polynomial import ONE
from ...symbolic.algebra.ratio import Ratio
from ...symbolic.models.transfer_matrix import TransferMatrix, entry_latex, matrix_latex
from ...symbolic.notation.latex import latex
from .page import LINE, Page, width

MOST_ENTRIES = 36


def write_transfer_matrix(page: Page, model: TransferMatrix, role: str) -> None:
    size = rf"${model.outputs} \times {model.inputs}$"
    if model.outputs * model.inputs > MOST_ENTRIES:
        return page.text(f"{role} is a {size} transfer matrix, too large to print.")
    if sum(max(map(_width, column)) + 3 for column in zip(*model.entries, strict=True)) < LINE - 8:
        page.text(f"{role} is the transfer matrix")
        page.math(matrix_latex(model) + ".")
    else:
        page.text(f"{role} is a {size} transfer matrix. Its entries that are not zero are")
        for row, entries in enumerate(model.entries, 1):
            for column, entry in enumerate(entries, 1):
                _write_entry(page, f"_{{{row},{column}}}(s)", entry)
    return _write_poles(page, model)


def _width(entry: Ratio) -> float:
    return max(width(latex(entry.numerator)), width(latex(entry.denominator)))


def _write_entry(page: Page, index: str, entry: Ratio) -> None:
    if _width(entry) > LINE - 16:
        page.math(rf"G{index} = N{index} / D{index},")
        page.quasi(f"N{index}", entry.numerator)
        page.quasi(f"D{index}", entry.denominator)
    elif entry.numerator.terms or entry.denominator != ONE:
        page.math(f"G{index} = {entry_latex(entry)}")


def _write_poles(page: Page, model: TransferMatrix) -> None:
    factors = [latex(factor) for factor in model.pole_factors()]
    if not factors:
        return
    rule = "A pole that entries share counts as often as in the least common denominator of the minors"
    powers = {factor: factors.count(factor) for factor in factors}
    shown = " ".join(
        (factor if factor == "s" else rf"\left({factor}\right)") + f"^{{{power}}}" * (power > 1)
        for factor, power in powers.items()
    )
    shown = factors[0] if len(factors) == 1 else shown
    page.text(rule + (", which is" if width(shown) < LINE - 4 else "."))
    if width(shown) < LINE - 4:
        page.math(shown + ".")
