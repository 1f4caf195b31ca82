"""The package as users get it. Its dependencies come from this environment, so no index is needed."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

FLOORS = ("api", "bridges", "symbolic", "numeric")
MAIN_JOB = """
import sys
sys.modules.update(control=None, distributed=None, pyuff=None)
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
import delaykit as dk
from delaykit.cli import run

assert dk.__file__.startswith(sys.argv[1]), dk.__file__
assert run(["delay-margin", "s^2 + 4.6985 + (8s + 15.3)exp(-tau*s)", "--plot", "a.png", "--output", "a.tex"]) == 0
try:
    dk.to_control("1/(s + 1)")
except dk.MissingExtraError as problem:
    print(problem)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def modules(folder, inside):
    return {path.relative_to(folder) for path in folder.glob(f"{inside}/*.py")}


def test_each_folder_is_small_and_says_what_it_holds():
    for folder in {path.parent for floor in FLOORS for path in (ROOT / floor).rglob("*.py")}:
        assert len(list(folder.glob("*.py"))) <= 22, folder
        assert (folder / "__init__.py").read_text(encoding="utf-8").startswith('"""'), folder


def distribution(kind, source):
    if kind == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        identity = ["-c", "user.name=delaykit", "-c", "user.email=delaykit@example.org", "-c", "commit.gpgsign=false"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
            run("git", *step, cwd=source)
        return f"git+{source.as_uri()}"
    run(sys.executable, "-m", "build", f"--{kind}", "--no-isolation", "--skip-dependency-check", cwd=source)
    return next((source / "dist").iterdir())


@pytest.mark.parametrize("kind", ["wheel", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("sdist", "git"))])
def test_it_runs_the_main_job_from_another_folder_without_the_extras(kind, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    run(sys.executable, "-m", "pip", "install", *options, distribution(kind, source))
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"bin", "delaykit"}
    assert modules(site / "delaykit", "**") == modules(ROOT / "api", "**").union(
        *(modules(ROOT, f"{floor}/**") for floor in FLOORS[1:])
    )

    printed = run(sys.executable, "-c", MAIN_JOB, site, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)})
    assert "0.155255229" in printed
    assert "pip install" in printed
    assert (tmp_path / "a.png").stat().st_size
    assert r"\end{document}" in (tmp_path / "a.tex").read_text(encoding="utf-8")
