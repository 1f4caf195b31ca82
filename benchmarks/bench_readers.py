"""The readers: growth at ten times the usual size, and refusals past the limits."""

import tempfile
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyuff
import scipy
from timing import in_fresh_process, peak_bytes, report, seconds

import delaykit as dk

LINEAR = 15  # ten times the input, with room for the noise of a shared machine
REFUSED = {
    "a long expression": "dk.QuasiPolynomial('s + ' * 10**6 + '1')",
    "deep nesting": "dk.QuasiPolynomial('(' * 40000 + 's' + ')' * 40000)",
    "a high degree": "dk.QuasiPolynomial('(s + 1)^100000')",
    "a huge number": "dk.QuasiPolynomial('s + 9^9^9')",
    "a huge expansion": "dk.QuasiPolynomial('(s + a + b + c + d + f + g)^60')",
    "too many states": "dk.load({'A': {'shape': [10**7, 10**7], 'entries': []}})",
    "a large file": "dk.load({'A': FOLDER + '/large.csv'})",
    "a file that unpacks large": "dk.load({'A': FOLDER + '/packed.npz'})",
    "too many roots": "dk.roots('s + exp(-s)', right_of=-40)",
    "too many grid points": "dk.stability_chart('s + a + b*exp(-s)', dict.fromkeys('ab', range(10**4)))",
    "too many steps": "dk.simulate('s^2 + 1 + 1e-12*exp(-s)', 1e9, [1, 0])",
}


def save_workbook(path: Path, matrix: np.ndarray, heading: Sequence[list[str]] = ()) -> None:
    book = openpyxl.Workbook()
    for row in (*heading, *matrix.tolist()):
        book.active.append(row)
    book.save(path)


def save_mat_73(path: Path, matrix: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("A", data=matrix.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_octave(path: Path, matrix: np.ndarray) -> None:
    heading = "Created by Octave\nname: A\ntype: matrix\nrows: {}\ncolumns: {}"
    np.savetxt(path, matrix, header=heading.format(*matrix.shape))


def save_uff(path: Path, table: np.ndarray) -> None:
    hertz, decibels, degrees, _ = table.T
    response = {
        "type": 58,
        "func_type": 4,
        "x": hertz,
        "data": 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)),
    }
    points = {"rsp_node": 1, "rsp_dir": 3, "ref_node": 1, "ref_dir": 3, "abscissa_spacing": 1}
    types = {"abscissa_spec_data_type": 18, "ordinate_spec_data_type": 8, "orddenom_spec_data_type": 13}
    pyuff.UFF(str(path)).write_sets(response | points | types, mode="overwrite")


WRITERS = {
    "csv": partial(np.savetxt, delimiter=","),
    "npy": np.save,
    "mat": lambda path, matrix: scipy.io.savemat(path, {"A": matrix}),
    "v73.mat": save_mat_73,
    "ascii.mat": np.savetxt,
    "octave.mat": save_octave,
    "mtx": scipy.io.mmwrite,
    "xlsx": save_workbook,
    "toml": lambda path, matrix: dk.DelaySystem(matrix).save(path),
}
HEADING = [["Hammer test"], ["Frequency", "Magnitude", "Phase", "Coherence"], ["Hz", "dB", "deg", "-"]]
RESPONSE_WRITERS = {
    "csv": partial(np.savetxt, delimiter=",", header="\n".join(map(",".join, HEADING)), comments=""),
    "xlsx": partial(save_workbook, heading=HEADING),
    "mat": lambda path, table: scipy.io.savemat(
        path, dict(zip(("f_Hz", "mag_dB", "phase_deg", "coherence"), table.T, strict=True))
    ),
    "uff": save_uff,
}


def readers(folder: Path, size: int) -> dict[str, Callable[[], object]]:
    matrix = np.random.default_rng(0).normal(size=(size, size))
    text = "s + " + " + ".join(f"{term}.5*exp(-{term % 7}*s)" for term in range(size**2 // 50))
    found = {"an expression": partial(dk.QuasiPolynomial, text)}
    for suffix, write in WRITERS.items():
        write(path := folder / f"A{size}.{suffix}", matrix)
        found[f".{suffix}"] = partial(dk.load, path if suffix == "toml" else {"A": str(path)})
        assert np.allclose(np.squeeze(found[f".{suffix}"]().document()["A"]), matrix), suffix

    hertz = np.arange(1, size**2 // 4 + 1) / 1000
    values = 1 / (40 - (2 * np.pi * hertz) ** 2 + 1j * np.pi * hertz)
    table = np.c_[hertz, 20 * np.log10(abs(values)), np.angle(values, deg=True), np.ones_like(hertz)]
    for suffix, write in RESPONSE_WRITERS.items():
        write(path := folder / f"H{size}.{suffix}", table)
        found[f"a response in .{suffix}"] = read = partial(dk.Receptance.read, path)
        plant = read()
        assert np.allclose(plant.frequencies, 2 * np.pi * hertz), suffix
        assert np.allclose(plant.as_measured.ravel(), values, rtol=1e-4, atol=0), suffix
    return found


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        usual, large = readers(folder, 100), readers(folder, 316)
        for kind in usual:
            times, peaks = ([measure(size[kind]) for size in (usual, large)] for measure in (seconds, peak_bytes))
            report(f"{kind}, ten times the size: time", times[1] / times[0], most=LINEAR, note=f"{times[1]:.3g} s")
            report(f"{kind}, ten times the size: memory", peaks[1] / peaks[0], most=LINEAR)

        (folder / "large.csv").write_bytes(b"1,2\n" * 2**25)
        with zipfile.ZipFile(folder / "packed.npz", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("A.npy", bytes(2**29))
        setup = f"import delaykit as dk; FOLDER = {name!r}"
        attempt = "try:\n    {}\nexcept dk.LimitError:\n    pass\nelse:\n    raise SystemExit('not refused')"
        costs = {what: in_fresh_process(setup, attempt.format(work)) for what, work in REFUSED.items()}
        for what, (elapsed, _) in costs.items():
            report(f"seconds to refuse {what}", elapsed, most=2)
        report("peak MB of any refusal", max(megabytes for _, megabytes in costs.values()), most=1000)
