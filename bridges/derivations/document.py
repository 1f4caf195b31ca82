"""A derivation as a list of blocks, and its forms: LaTeX, Markdown and PDF."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...numeric.errors import InputError, UndecidedError
from ...numeric.evidence import Evidence
from ...symbolic.algebra.names import printable
from ..files.writing import write_file
from .steps import Step

PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage{amsmath}
\setlength{\textwidth}{16.5cm}
\setlength{\oddsidemargin}{0cm}
\setlength{\textheight}{22.5cm}
\setlength{\topmargin}{-1.2cm}
\setlength{\emergencystretch}{6em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5ex}
\renewcommand{\arraystretch}{1.2}
\allowdisplaybreaks
"""
TEX_SECONDS = 120
FIGURE = "derivation-figure"
UNBROKEN_LINES = 8  # a longer display may break across pages

_NUMBER = re.compile(r"\\(label|eqref)\{eq:(\d+)\}")


class Block(NamedTuple):
    """Text is our own, with mathematics between dollar signs. A user's names appear in mathematics alone."""

    kind: Literal["heading", "text", "math", "proposition"]
    lines: tuple[str, ...]
    number: int = 0


class Picture(NamedTuple):
    pdf: bytes
    png: bytes


@dataclass(frozen=True, repr=False)
class Derivation:
    """`latex` is a whole document, `fragment` goes into one that loads amsmath, and `markdown` suits a notebook.

    `steps` are the numbered equations, as SymPy objects. With a figure, LaTeX needs graphicx and the file that
    `save` writes beside the text.
    """

    title: str
    blocks: tuple[Block, ...]
    evidence: Evidence
    steps: tuple[Step, ...] = ()
    caption: str = ""
    picture: Picture | None = None

    @property
    def fragment(self) -> str:
        return self._fragment(FIGURE)

    @property
    def latex(self) -> str:
        return self._latex(FIGURE)

    @property
    def markdown(self) -> str:
        return self._markdown(f"data:image/png;base64,{b64encode(self.picture.png).decode()}" if self.picture else "")

    def _fragment(self, figure: str) -> str:
        parts = [""]
        for kind, lines, number in self.blocks:
            if kind == "heading":
                parts.append(f"\n\\subsection*{{{lines[0]}}}")
            elif kind == "proposition":
                parts.append(f"\n\\textbf{{Proposition.}} {lines[0]}")
            elif kind == "text":
                parts.append(("\n" if lines[0][0].isupper() and parts[-1].endswith(".") else "") + lines[0])
            elif number:
                parts.append(_numbered(lines, number))
            else:
                parts.append(_display(lines, "align*") if len(lines) > 1 else f"\\[ {lines[0]} \\]")
        if self.picture:
            image = f"\\includegraphics[width=0.8\\linewidth]{{{figure}.pdf}}"
            parts.append(
                f"\n\\begin{{figure}}[!ht]\n\\centering\n{image}\n\\caption{{{self.caption}}}\n\\end{{figure}}"
            )
        text = "\n".join(parts).lstrip() + "\n"
        # Two derivations in one paper must not share their labels.
        return _NUMBER.sub(rf"\\\1{{eq:{_digest(repr(self.blocks))}:\2}}", text)

    def _latex(self, figure: str) -> str:
        packages = "\\usepackage{graphicx}\n" if self.picture else ""
        body = f"\\section*{{{self.title}}}\n{self._fragment(figure)}"
        return f"{PREAMBLE}{packages}\\begin{{document}}\n{body}\\end{{document}}\n"

    def _markdown(self, image: str) -> str:
        parts = [f"# {self.title}"]
        for kind, lines, number in self.blocks:
            if kind == "math":
                tag = f" \\tag{{{number}}}" if number else ""
                parts.append(f"$$\n{_display(lines, 'aligned') if len(lines) > 1 else lines[0]}{tag}\n$$")
            else:
                opening = {"heading": "## ", "proposition": "**Proposition.** ", "text": ""}[kind]
                parts.append(opening + _NUMBER.sub(r"(\2)", lines[0]))
        if self.picture:
            parts += [f"![Figure 1]({image})", f"Figure 1: {self.caption}"]
        return "\n\n".join(parts) + "\n"

    def pdf(self) -> bytes:
        program = shutil.which("pdflatex")
        if program is None:
            raise InputError("a PDF needs pdflatex (on Debian: apt install texlive-latex-base); save as .tex or .md")
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "derivation.tex")
            source.write_text(self.latex, encoding="utf-8")
            if self.picture:
                Path(folder, f"{FIGURE}.pdf").write_bytes(self.picture.pdf)
            if self.steps:  # a first pass finds the numbers of the equations
                _compile(program, source, "-draftmode")
            _compile(program, source)
            return source.with_suffix(".pdf").read_bytes()

    def save(self, path: str | os.PathLike[str], *, fragment: bool = False) -> None:
        """Write a ``.tex``, ``.md`` or ``.pdf`` file. With `fragment`, the ``.tex`` has no preamble.

        The figure of ``margin.tex`` goes into ``margin-figure.pdf``, and that of ``margin.md`` into a ``.png``.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in (".tex", ".md", ".pdf"):
            raise InputError(f"a derivation is saved as .tex, .md or .pdf, and {printable(path)} is none of them")
        if suffix == ".pdf":
            return write_file(path, self.pdf())
        image = figure_path(path)
        if self.picture:
            write_file(image, self.picture.png if suffix == ".md" else self.picture.pdf)
        if suffix == ".md":
            return write_file(path, self._markdown(image.name))
        return write_file(path, self._fragment(image.stem) if fragment else self._latex(image.stem))

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "latex": self.latex,
            "markdown": self.markdown,
            "evidence": self.evidence,
        }

    def __repr__(self) -> str:
        return self._markdown(f"{FIGURE}.png")

    def _repr_markdown_(self) -> str:
        return self.markdown


def _display(lines: tuple[str, ...], environment: str) -> str:
    body = " \\\\\n".join(lines)
    return f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}"


def _numbered(lines: tuple[str, ...], number: int) -> str:
    label = rf"\label{{eq:{number}}}"
    if len(lines) > UNBROKEN_LINES:
        return _display((*(rf"{line} \notag" for line in lines[:-1]), f"{lines[-1]} {label}"), "align")
    body = _display(lines, "aligned") if len(lines) > 1 else lines[0]
    return f"\\begin{{equation}}{label}\n{body}\n\\end{{equation}}"


def figure_path(path: str | os.PathLike[str]) -> Path:
    """Where the figure of a saved derivation goes. Its name has nothing that LaTeX or Markdown would read."""
    text = Path(path)
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", text.stem)
    distinct = stem if stem == text.stem else f"{stem.strip('-')}{_digest(text.stem)}"
    return text.with_name(f"{distinct}-figure{'.png' if text.suffix.lower() == '.md' else '.pdf'}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:4]


def _compile(program: str, source: Path, *options: str) -> None:
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", *options, source.name]
    try:
        run = subprocess.run(command, cwd=source.parent, capture_output=True, timeout=TEX_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise UndecidedError(f"pdflatex did not finish in {TEX_SECONDS} s; save as .tex") from None
    if run.returncode:
        errors = [line for line in run.stdout.decode(errors="replace").splitlines() if line.startswith("!")]
        raise UndecidedError(f"pdflatex failed ({printable(' '.join(errors), 150)}); save as .tex")
