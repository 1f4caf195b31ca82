"""Every code block of the README and the manual runs, in order, in a folder that holds only the examples."""

import doctest
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import delaykit as dk
from delaykit.cli import run
from delaykit.numeric import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(program, *arguments):
    if program == "delaykit":
        assert run(arguments) == 0
    elif program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
    elif program == "make":  # these would run this very suite, so make only plans them
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
    else:
        assert (program, *arguments) == ("pip", "install", "."), "test_package.py runs only this form"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_code_block_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for heading, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := re.search(r'title="(.+)"', heading):
            Path(file[1]).write_text(text, encoding="utf-8")
        elif heading == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples, clear_globs=False)
            assert (outcome.failed, bool(outcome.attempted)) == (0, True)
            names = examples.globs
        elif heading != "text":  # a diagram
            assert heading == "sh"
            for line in text.splitlines():
                run_command(*shlex.split(line, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        assert (page.parent / target).exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text(encoding="utf-8").lower()


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text(encoding="utf-8"))
    real = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert {name: int(value.replace(",", "")) for value, name in stated} == real


def test_the_notebook_shows_what_its_cells_give():
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        *body, last = "".join(cell["source"]).splitlines()
        exec("\n".join([*body, f"shown = {last}"]), names)
        (output,) = cell["outputs"]
        if "image/png" not in output["data"]:
            (kind,) = {"html", "latex", "markdown"} & {name.removeprefix("text/") for name in output["data"]}
            assert "".join(output["data"][f"text/{kind}"]) == getattr(names["shown"], f"_repr_{kind}_")()
    assert names["axes"].get_xlabel()
    assert isinstance(names["margin"], dk.DelayMargin)
