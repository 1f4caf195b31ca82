"""A derivation as a list of blocks, and its forms: LaTeX, Markdown and PDF."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...numeric.errors import InputError, UndecidedError
from ...numeric.evidence import Evidence
from ...symbolic.algebra.names import printable
from ..files.writing import write_file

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
\begin{document}
"""
TEX_SECONDS = 120


class Block(NamedTuple):
    """Text is our own, with mathematics between dollar signs. A user's names appear in mathematics alone."""

    kind: Literal["heading", "text", "math"]
    lines: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Derivation:
    """`latex` is a whole document, `fragment` goes into one that loads amsmath, and `markdown` suits a notebook."""

    title: str
    blocks: tuple[Block, ...]
    evidence: Evidence

    @property
    def fragment(self) -> str:
        parts = []
        for kind, lines in self.blocks:
            if kind == "heading":
                parts.append(f"\n\\subsection*{{{lines[0]}}}")
            elif kind == "text":
                parts.append(("\n" if lines[0][0].isupper() and parts[-1][-1] == "." else "") + lines[0])
            else:
                parts.append(_display(lines, "align*") if len(lines) > 1 else f"\\[ {lines[0]} \\]")
        return "\n".join(parts).lstrip() + "\n"

    @property
    def latex(self) -> str:
        return f"{PREAMBLE}\\section*{{{self.title}}}\n{self.fragment}\\end{{document}}\n"

    @property
    def markdown(self) -> str:
        parts = [f"# {self.title}"]
        for kind, lines in self.blocks:
            if kind == "math":
                parts.append(f"$$\n{_display(lines, 'aligned') if len(lines) > 1 else lines[0]}\n$$")
            else:
                parts.append("## " * (kind == "heading") + lines[0])
        return "\n\n".join(parts) + "\n"

    def pdf(self) -> bytes:
        program = shutil.which("pdflatex")
        if program is None:
            raise InputError("a PDF needs pdflatex (on Debian: apt install texlive-latex-base); save as .tex or .md")
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "derivation.tex")
            source.write_text(self.latex, encoding="utf-8")
            command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", source.name]
            try:
                run = subprocess.run(command, cwd=folder, capture_output=True, timeout=TEX_SECONDS, check=False)
            except subprocess.TimeoutExpired:
                raise UndecidedError(f"pdflatex did not finish in {TEX_SECONDS} s; save as .tex") from None
            if run.returncode:
                errors = [line for line in run.stdout.decode(errors="replace").splitlines() if line.startswith("!")]
                raise UndecidedError(f"pdflatex failed ({printable(' '.join(errors), 150)}); save as .tex")
            return source.with_suffix(".pdf").read_bytes()

    def save(self, path: str | os.PathLike[str], *, fragment: bool = False) -> None:
        """Write a ``.tex``, ``.md`` or ``.pdf`` file. With `fragment`, the ``.tex`` has no preamble."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".tex", ".md", ".pdf"):
            raise InputError(f"a derivation is saved as .tex, .md or .pdf, and {printable(path)} is none of them")
        source = self.fragment if fragment else self.latex
        write_file(path, self.pdf() if suffix == ".pdf" else self.markdown if suffix == ".md" else source)

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "latex": self.latex,
            "markdown": self.markdown,
            "evidence": self.evidence,
        }

    def __repr__(self) -> str:
        return self.markdown

    def _repr_markdown_(self) -> str:
        return self.markdown


def _display(lines: tuple[str, ...], environment: str) -> str:
    body = " \\\\\n".join(lines)
    return f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}"
