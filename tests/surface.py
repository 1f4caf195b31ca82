"""The public surface of the installed package. Run at a release, it prints that release's file for tests/cases."""

import dataclasses
import inspect
import json

import typer

import delaykit as dk
from delaykit.cli import app

OPERATORS = {f"__{side}{name}__" for side in ("", "r") for name in ("add", "sub", "mul", "truediv")}
OPERATORS |= {"__neg__", "__pow__", "__call__", "__iter__", "__len__", "__getitem__"}


def parameters(function):
    """[name, kind, default] for each. Results are built by the package, so their private fields do not count."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def samples():
    """Models set most of their attributes when they are built."""
    return {
        dk.DelaySystem: dk.DelaySystem(-1, B=1),
        dk.SecondOrder: dk.SecondOrder(1, 1, 1, 1),
        dk.PID: dk.PID(1),
        dk.QuasiPolynomial: dk.QuasiPolynomial("s + 1"),
        dk.TransferFunction: dk.TransferFunction("1/s"),
        dk.Feedback: dk.feedback("1/s"),
        dk.Receptance: dk.Receptance(range(1, 9), [1] * 8),
    }


def members(kind, sample):
    names = {*dir(kind), *(vars(sample) if sample is not None else ()), *getattr(sample, "matrices", ())}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for name in sorted(names - set(dir(Exception))):
        if name in OPERATORS or not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name, parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None


def surface():
    """Each public name, attribute and flag, with its parameters if it can be called."""
    found, built = {}, samples()
    for prefix, module in (("", dk), ("design.", dk.design)):
        for name in module.__all__:
            value = getattr(module, name)
            is_class = inspect.isclass(value)
            found[prefix + name] = (
                parameters(value) if inspect.isfunction(value) or (is_class and value in built) else None
            )
            if is_class:
                found |= {f"{prefix}{name}.{key}": item for key, item in members(value, built.get(value))}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[f"delaykit {name}"] = [[p.name, "POSITIONAL_ONLY", None] for p in arguments]
        for option in (p for p in command.params if p not in arguments):
            shape = [option.nargs, option.multiple, option.is_flag]
            found |= {f"delaykit {name} {flag}": [[str(shape), "FLAG", repr(option.default)]] for flag in option.opts}
    return found


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface().items()) + "\n}")
