"""One plant, written in every form that a table can take, reads back as the same plant."""

import itertools
import math
import random

import numpy as np
import openpyxl
import pytest
import scipy.io

import delaykit as dk

W = np.linspace(1.3, 17, 9)
H = np.c_[1 / (40 - W**2 + 0.5j * W), -3e-7 / (90 - W**2 + 2j * W)]
COHERENCE = np.c_[np.linspace(0.9, 1, 9), np.linspace(0.5, 0.7, 9)]
LBF = 4.4482216152605
FREQUENCIES = {"Hz": math.tau, "kHz": 1000 * math.tau, "rad/s": 1, "rpm": math.tau / 60}
MOTIONS = [("m", 0, 1), ("mm", 0, 1e-3), ("in", 0, 0.0254), ("m/s", 1, 1), ("mm/s", 1, 1e-3), ("in/s", 1, 0.0254)]
MOTIONS += [("m/s2", 2, 1), ("mm/s2", 2, 1e-3), ("in/s2", 2, 0.0254), ("g", 2, 9.80665)]
FORMS = ["parts", "complex", "linear deg", "linear rad", "dB deg", "dB rad"]
NAMES = {
    "f": ["Frequency", "freq", "f", "FREQUENCY"],
    "re": ["Re", "real", "REAL"],
    "im": ["Im", "imag", "Imaginary"],
    "size": ["Magnitude", "mag", "Amplitude"],
    "angle": ["Phase", "ph", "ANGLE"],
}


def parts(form, values, unit):
    if form in ("parts", "complex"):
        return [("re", unit, values.real), ("im", unit, values.imag)] if form == "parts" else [("FRF", unit, values)]
    size = ("size", f"dB re 1 {unit}", 20 * np.log10(abs(values))) if "dB" in form else ("size", unit, abs(values))
    return [size, ("angle", form[-3:], np.angle(values, deg=form.endswith("deg")))]


def write(path, columns, draw):
    if path.suffix == ".mat":
        names = (f"{name} {unit.replace('re 1 ', '')}".strip() for name, unit, _ in columns)
        names = (name.replace("(", "").replace(")", "").replace("/", "_", 9).replace(" ", "_") for name in names)
        return scipy.io.savemat(path, {name: values for name, (_, _, values) in zip(names, columns, strict=True)})
    if draw.random() < 0.3:
        columns = [("No.", "", np.arange(1, 10)), *columns, ("Remark", "", np.array(["ok"] * 9))]
    style = draw.choice(["{} ({})", "{} [{}]", None])
    rows = [[title] for title in draw.sample(["Rig 4", "Sample rate: 2048 Hz", "Amplitude 5 N"], draw.randrange(4))]
    rows.append([style.format(name, unit) if style and unit else name for name, unit, _ in columns])
    rows += [] if style else [[unit or "-" for _, unit, _ in columns]]
    cells = [[str(x).strip("()") if isinstance(x, complex) else x for x in c.tolist()] for _, _, c in columns]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in (*rows, *zip(*cells, strict=True)):
            book.active.append(row)
        return book.save(path)
    delimiter, point = draw.choice([",.", ";,", "\t."])
    rows += [[str(x).replace(".", point) for x in row] for row in zip(*cells, strict=True)]
    return path.write_text("\n".join(map(delimiter.join, rows)))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_back(tmp_path, form):
    draw = random.Random(form)
    forces = [("N", 1), ("lbf", LBF)]
    for axis, (motion, order, size), (force, newtons), inverse in itertools.product(
        FREQUENCIES, MOTIONS, forces, (0, 1)
    ):
        values = H * (1j * W[:, None]) ** order / size * newtons
        values, unit = (1 / values, f"{force}/({motion})") if inverse else (values, f"{motion}/{force}")
        count, coherent = draw.choice([1, 2]), draw.random() < 0.5
        columns = [(draw.choice(NAMES["f"]), axis, W / FREQUENCIES[axis])]
        for k in range(count):
            label = f" H{k + 1}" * (count > 1)
            columns += [(draw.choice(NAMES.get(p, [p])) + label, u, x) for p, u, x in parts(form, values[:, k], unit)]
            columns += [("Coh" + label, "", COHERENCE[:, k])] * coherent
        draw.shuffle(columns)
        write(path := tmp_path / f"a.{draw.choices(['csv', 'txt', 'mat', 'xlsx'], [4, 3, 3, 1])[0]}", columns, draw)
        plant, what = dk.Receptance.read(path), str([path.name, *(column[:2] for column in columns)])
        np.testing.assert_allclose(plant.frequencies, W, rtol=1e-10, err_msg=what)
        np.testing.assert_allclose(plant(1j * W)[:, :, 0], H[:, :count], rtol=1e-9, err_msg=what)
        assert np.allclose(plant.coherence[:, :, 0], COHERENCE[:, :count]) if coherent else plant.coherence is None
