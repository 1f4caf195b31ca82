"""A program written against a release keeps working."""

import json
import subprocess
import sys

import pytest
from support import ROOT
from surface import surface

import delaykit as dk

RELEASES = sorted((ROOT / "tests/cases").glob("released_*.json"))
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def takes_every_call(old, new):
    """The old parameters keep their names, places and defaults, and new ones are optional."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            return False
        new_place, new_kind, new_default = now.pop(name)
        moved = kind.startswith("POSITIONAL") and new_place != place
        if moved or new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or default not in (None, new_default):
            return False
    return all(default is not None or kind in VARIADIC for _, kind, default in now.values())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_signature_and_flag_is_kept(release):
    released, now = json.loads(release.read_text()), surface()
    assert sorted(released.keys() - now.keys()) == []
    assert [name for name, old in released.items() if old and not takes_every_call(old, now[name] or [])] == []


@pytest.mark.parametrize(
    "new",
    [
        [["a", "POSITIONAL_ONLY", "1"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["b", "POSITIONAL_OR_KEYWORD", "1"], ["a", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_a_breaking_change_would_be_noticed(new):
    assert not takes_every_call([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)


def test_errors_keep_the_module_that_tracebacks_show():
    subprocess.run([sys.executable, "-c", "import delaykit; delaykit.numeric.errors.InputError"], check=True)
    errors = [getattr(dk, name) for name in dk.__all__ if name.endswith(("Error", "Warning"))]
    assert {error.__module__ for error in errors} == {"delaykit.numeric.errors"}
