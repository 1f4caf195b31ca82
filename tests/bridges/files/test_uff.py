"""Universal files, written here from the specification."""

import math
import random
import re
import struct

import numpy as np
import pytest

import delaykit as dk

HERTZ = 0.25 * np.arange(1, 11)
S = 1j * math.tau * HERTZ
H = 1 / (S**2 + 0.5 * S + 40)
INCH, POUND, G = 0.0254, 4.4482216152605, 9.80665
DISPLACEMENT, VELOCITY, ACCELERATION, FORCE = 8, 11, 12, 13


def axis(data_type, unit="NONE", length=0, force=0, label="NONE"):
    return f"{data_type:10}{length:5}{force:5}{0:5} {label:20} {unit:20}"


def function(values=H, top=None, bottom=None, *, x=HERTZ, abscissa=None, response=(1, 3), reference=(1, 3), **form):
    """Dataset 58. `form` may set kind, double, even, order (of bytes), stated, padding, name, title, end, encoding."""
    double, even, order = form.get("double", False), form.get("even", True), form.get("order")
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    rows = np.column_stack(parts if even else [x, *parts])
    rows = np.vstack([rows, np.zeros((form.get("padding", 0), rows.shape[1]))])
    ordinate = {(1, False): 2, (1, True): 4, (2, False): 5, (2, True): 6}[len(parts), double]
    start, step = (x[0], x[1] - x[0]) if even else (0, 0)
    header = [
        form.get("title", "FRF"),
        *["NONE"] * 4,
        f"{form.get('kind', 4):5}{0:10}{0:5}{0:10} {form.get('name', 'NONE'):10}{response[0]:10}{response[1]:4}"
        f" {'NONE':10}{reference[0]:10}{reference[1]:4}",
        f"{ordinate:10}{form.get('stated', len(values)):10}{even:10}{start:13.5E}{step:13.5E}{0:13.5E}",
        abscissa or axis(18, "Hz"),
        top or axis(DISPLACEMENT),
        bottom or axis(FORCE),
        axis(0),
    ]
    if order:
        codes = ("" if even else form.get("abscissa_code", "d" if double else "f")) + "fd"[double] * len(parts)
        body = b"".join(struct.pack("<>"[order - 1] + codes, *row) for row in rows)
        lines = [f"    58b{order:6}{2:6}{11:12}{len(body):12}{0:6}{0:6}{0:12}{0:12}", *header]
    else:
        shapes = ([] if even else ["13.5E"]) + ["20.12E" if double else "13.5E"] * len(parts)
        fields = [format(value, shape) for row in rows for value, shape in zip(row, shapes, strict=True)]
        width = 6 if not double else 3 if len(shapes) == 3 else 4
        data = ["".join(fields[start : start + width]) for start in range(0, len(fields), width)]
        body, lines = b"", ["    58", *header, *data]
    return dataset(lines, body, form.get("end", "\n"), form.get("encoding", "utf-8"))


def dataset(lines, body=b"", end="\n", encoding="utf-8"):
    return "".join(line + end for line in ["    -1", *lines]).encode(encoding) + body + f"    -1{end}".encode()


def units(metres, newtons, code=9):
    factors = f"{1 / metres:25.17E}{1 / newtons:25.17E}{1:25.17E}".replace("E", "D")
    return dataset(["   164", f"{code:10}{'of the rig':20}{2:10}", factors, f"{273.15:25.17E}"])


@pytest.fixture
def read(tmp_path):
    def read(*datasets, choice="", **options):
        (tmp_path / "rig.uff").write_bytes(b"".join(datasets))
        return dk.Receptance.read(f"{tmp_path / 'rig.uff'}{choice}", **options)

    return read


def assert_holds(plant, expected=H):
    np.testing.assert_allclose(plant.frequencies, S.imag, rtol=1e-5)
    found = plant(1j * plant.frequencies)
    np.testing.assert_allclose(found, expected if expected.ndim == 3 else expected[:, None, None], rtol=1e-4)


def test_every_combination_gives_the_same_plant(read):
    draw = random.Random(58)
    for _ in range(200):
        metres, newtons = system = draw.choice([(1, 1), (INCH, POUND), (1e-3, 1e-3), (1e-3, G), (0.3048, POUND)])
        order = draw.randrange(3)
        per = ["", "/s", draw.choice(["/s^2", "/s²", "/s2"])][order]
        motions = [("NONE", metres), ("m" + per, 1), ("mm" + per, 1e-3), ("µm" + per, 1e-6), ("in" + per, INCH)]
        motion, motion_size = draw.choice(motions + [("g", G)] * (order == 2))
        force, force_size = draw.choice([("NONE", newtons), ("N", 1), ("kN", 1e3), ("lbf", POUND)])
        frequency, hertz = draw.choice([("Hz", 1), ("NONE", 1), ("kHz", 1e3), ("rad/s", 1 / math.tau), ("rpm", 1 / 60)])
        outputs, inputs, inverse = draw.randint(1, 3), draw.randint(1, 2), draw.random() < 0.3
        expected = H[:, None, None] * np.arange(1, 7).reshape(3, 2)[:outputs, : 1 if inverse else inputs]
        form = {"end": draw.choice(["\n", "\r\n"]), "encoding": draw.choice(["utf-8", "cp1252"])}
        form |= {"x": HERTZ / hertz, "abscissa": axis(18, frequency), "even": draw.random() < 0.5}
        datasets = [function(HERTZ, kind=1), dataset(["    15", "no nodes"])]
        for row, column in np.ndindex(expected.shape[1:]):
            signs = draw.choice([1, -1]), draw.choice([1, -1])
            values = expected[:, row, column] * S**order * force_size / motion_size * math.prod(signs)
            axes = [axis([DISPLACEMENT, VELOCITY, ACCELERATION][order], motion), axis(draw.choice([9, FORCE]), force)]
            form |= {"response": (row + 1, 3 * signs[0]), "reference": (column + 1, 3 * signs[1])}
            form |= {"double": draw.random() < 0.5, "order": draw.randrange(3), "padding": draw.randrange(3)}
            datasets.append(function(1 / values, *axes[::-1], **form) if inverse else function(values, *axes, **form))
        draw.shuffle(datasets)
        assert_holds(read(b"" if system == (1, 1) else units(*system), *datasets), expected)


READABLE = {
    "general types with labels": function(H * S / 1e-3, axis(1, "mm/s", length=1), axis(1, "N", force=1)),
    "whole unit in the numerator": function(H * S**2 / G, axis(ACCELERATION, "g/N"), axis(0)),
    "whole unit in brackets": function(H * S**2, axis(1, "(m/s²)/N"), axis(0)),
    "whole unit as a product": function(H * S**2, axis(1, "(1/N)*(m/s²)"), axis(0)),
    "no denominator": function(H, axis(DISPLACEMENT), axis(0)),
    "engineering units": function(H, axis(DISPLACEMENT, "EU"), axis(FORCE, "EU")),
    "square in a DOS code page": function(H * S**2, axis(ACCELERATION, "m/s²"), encoding="cp850"),
    "abscissa of the type rpm": function(x=60 * HERTZ, abscissa=axis(19)),
    "abscissa of no type": function(abscissa=axis(0)),
    "moment and angle by dataset 164": units(INCH, POUND)
    + function(H * INCH * POUND, response=(1, 5), reference=(1, 5)),
    "moment and angle by label": function(
        H * 1e-3 * 180 / math.pi, axis(DISPLACEMENT, "deg"), axis(FORCE, "N mm"), response=(1, -4), reference=(1, -4)
    ),
    "angle per moment in one label": function(H * S**2 * 180 / math.pi, axis(1, "(°/s²)/Nm"), axis(0)),
    "moment per angle in one label": function(1e3 * math.pi / 180 / H, axis(1, "Nmm/deg"), axis(0)),
    "apparent mass": function(1 / (H * S**2), axis(16, "kg"), axis(0)),
    "units in the names": function(
        H * S**2 / G, axis(ACCELERATION, label="Accel (g)"), x=S.imag, abscissa=axis(18, label="Frequency [rad/s]")
    ),
    "units in brackets": function(H / 1e-3, axis(DISPLACEMENT, "[mm]"), axis(FORCE, "[N]"), abscissa=axis(18, "[Hz]")),
    "kilograms of force": function(H * S**2, axis(ACCELERATION, "g"), axis(FORCE, "kg")),
    "both effective values": function(H * S**2 / G, axis(ACCELERATION, "g rms"), axis(FORCE, "N (RMS)")),
    "quantities for units": function(H * S, axis(VELOCITY, "Velocity"), axis(FORCE, "Force")),
    "capitals": function(H * S**2 * POUND / G, axis(ACCELERATION, "G"), axis(FORCE, "LBF"), abscissa=axis(18, "HZ")),
    "label against dataset 164": units(INCH, POUND) + function(H * S**2 * POUND / G, axis(ACCELERATION, "g")),
    "dataset 156": units(INCH, POUND).replace(b"   164", b"   156") + function(H * POUND / INCH),
    "exponents of three digits": re.sub(rb" ([ -]\d\.\d{5}E[-+])", rb"\g<1>0", function()),
    "fields with no blank between": re.sub(rb"  (\d\.\d{5})(E[-+])", rb"\g<1>0\g<2>0", function()),
    "remarks between datasets": b"Rig 2\n" + units(1, 1) + b"second run\n" + function(),
    "a marker too many": b"    -1\n" + function(),
    "units after the function": function(H * POUND / INCH) + units(INCH, POUND),
    "title like a marker": function(title="    -1"),
    "title with other line breaks": function(title="a\x0cb\x85c\u2028d"),
    "label padded by bytes": function(H / 1e-3, axis(DISPLACEMENT, "mm", label="été").replace("été  ", "été")),
    "label padded by letters": function(H / 1e-3, axis(DISPLACEMENT, "mm", label="été")),
    "name padded by bytes": function(-H, name="äöü", response=(1, -3)).replace("ü   ".encode(), "ü".encode()),
    "name padded by letters": function(-H, name="äöü", response=(1, -3)),
    "lines padded to 80": b"".join(line.ljust(80) + b"\r\n" for line in function(double=True, x=HERTZ).splitlines()),
    "blanks after the lines": function(end="  \n"),
    "old Macintosh": function(end="\r"),
    "empty lines and end-of-file sign": b"\n" + function().replace(b"\n    -1\n", b"\n\n    -1\x1a"),
    "byte-order mark": function().decode().encode("utf-8-sig"),
    "UTF-16": function().decode().encode("utf-16"),
    "Fortran exponents": function(double=True).replace(b"E-", b"D-"),
    "stale numbers in the last line": function(np.r_[H, H[7:9]], stated=10),
    "line end after binary data": function(order=1, double=True)[:-7] + b"\r\n    -1\r\n",
    "single abscissa in binary": function(order=2, double=True, even=False, abscissa_code="f"),
}


@pytest.mark.parametrize("name", READABLE)
def test_a_writers_habit_is_understood(read, name):
    assert_holds(read(READABLE[name]))


REFUSED = {
    "holds no frequency response": b"Frequency,Re,Im\n",
    "transmissibility is no receptance": function(kind=5),
    "transmissibility": function(H, axis(ACCELERATION, "g"), axis(ACCELERATION, "g")),
    "no phase": function(np.abs(H)),
    "orders": function(abscissa=axis(20)),
    "abscissa is no frequency": function(abscissa=axis(17, "s")),
    "furlong.*unit=": function(abscissa=axis(18, "furlong")),
    "mV.*kind=": function(H, axis(ACCELERATION, "mV")),
    "type 15.*kind=": function(H, axis(15)),
    "does not say.*kind=": function(H, axis(0), axis(0)),
    "contradicts.*kind=": function(H, axis(DISPLACEMENT, "g")),
    "states 11 points and holds 10": function(stated=11),
    "states 6 points and holds 10": function(stated=6),
    "take 88 bytes, but it holds 80": function(stated=11, order=1),
    "dataset 2 has no closing": function() + function(response=(2, 3))[:-50],
    "does not start with its number": function().replace(b"    58", b"FRF"),
    "node or direction": function(response=(1, "-Z")),
    "IEEE": function(order=1).replace(b"b     1     2", b"b     1     1"),
    "must be positive": units(-1, 1) + function(),
    "two responses of 1Z to 1Z": function() + function(-H, response=(1, -3)),
    "no response of 1Z to 2Z": function() + function(response=(2, 3)) + function(response=(2, 3), reference=(2, 3)),
    "other frequencies": function() + function(x=2 * HERTZ, response=(2, 3)),
    "mix impedance and receptance": function() + function(H, axis(FORCE), axis(VELOCITY), response=(2, 3)),
    "'lbf' contradicts": function(H, axis(ACCELERATION, "g/N"), axis(FORCE, "lbf")),
    "'g pk' is no known": function(H, axis(ACCELERATION, "g pk"), axis(FORCE, "N rms")),
    "'1/N' is no known": function(H, axis(1, "1/N"), axis(0)),
    "force over force": function(H, axis(9), axis(FORCE)),
    "has the step 0": function(x=0 * HERTZ),
    "no opening": function() + function(response=(2, 3))[7:] + function(response=(3, 3)),
    "dataset 1 has no opening": function()[7:] + function(response=(2, 3)),
    "is not a number": function().replace(b"2.66318E-02", b"***********"),
    "two readings.*export the receptance": b"".join(
        function(H, axis(FORCE), axis(DISPLACEMENT), response=(row, 3), reference=(column, 3))
        for row in (1, 2)
        for column in (1, 2)
    ),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_refusal_gives_its_reason(read, reason):
    with pytest.raises(dk.InputError, match=f"rig.uff: .*{reason}"):
        read(REFUSED[reason])


@pytest.mark.parametrize("order", [0, 1])
def test_a_file_cut_inside_a_dataset_is_refused(read, order):
    first, second = function(order=order), function(order=order, response=(2, 3))
    for length in range(6, len(second) - 1, 7):
        with pytest.raises(dk.InputError):
            read(first, second[:length])


def test_a_damaged_file_raises_no_foreign_error(read):
    draw, refused = random.Random(164), 0
    for _ in range(200):
        data = bytearray(units(INCH, POUND) + function(order=draw.randrange(3), even=draw.random() < 0.5))
        start = draw.randrange(len(data))
        data[start : start + draw.randrange(30)] = draw.randbytes(draw.randrange(4))
        try:
            assert read(data).frequencies.size <= len(HERTZ)
        except dk.InputError:
            refused += 1
    assert refused > 50


def test_units_hold_until_the_next_dataset_164(read):
    plant = read(units(1e-3, 1), function(H / 1e-3), units(1, POUND), function(H * POUND, response=(2, 3)))
    assert_holds(plant, np.c_[H, H][:, :, None])


def test_names_tell_apart_components_that_share_their_node_numbers(read):
    assert_holds(read(function(name="wing"), function(2 * H, name="body")), np.c_[H, 2 * H][:, :, None])


def test_options_override_the_file(read):
    assert_holds(read(function(x=S.imag), unit="rad/s"))
    assert_holds(read(function(abscissa=axis(20)), unit="Hz"))
    assert_holds(read(function(H * S**2 / G, axis(ACCELERATION, "g")), kind="accelerance"))
    assert_holds(read(function(H * S**2 / G, axis(DISPLACEMENT, "g")), kind="accelerance"))
    assert_holds(read(function(H * S / 1e-3, axis(DISPLACEMENT, "mm")), kind="mobility"))
    assert_holds(read(function(H * S, axis(0, "V"), axis(0, "V")), kind="mobility"))
    general = function(H * POUND / INCH, axis(1, length=1), axis(1, force=1))
    assert_holds(read(units(INCH, POUND), general, kind="receptance"))
    assert_holds(read(function(H / 1e-3, axis(FORCE, "N"), axis(DISPLACEMENT, "mm")), kind="receptance"))


def test_the_reading_says_what_was_turned_and_overridden(read):
    plant = read(units(INCH, POUND), function(reference=(7, -3)), unit="rad/s", kind="mobility")
    (record,) = plant.readings
    assert record.columns == (("1Z/7-Z", "mobility in in/s per lbf"),)
    for words in ("7-Z is turned to 7Z", "the file says receptance", "the file says Hz"):
        assert words in str(record)


def test_a_file_without_units_says_that_si_is_assumed(read):
    assert "SI units are assumed" in str(read(function()).readings[0])
    assert not read(function(H, axis(DISPLACEMENT, "m"), axis(FORCE, "N"))).readings[0].notes


def test_different_sensors_in_one_file(read):
    plant = read(function(), function(2 * H * S**2 / G, axis(ACCELERATION, "g"), response=(2, 3)))
    assert_holds(plant, np.c_[H, 2 * H][:, :, None])


def test_responses_are_chosen_after_the_name_of_the_file(read):
    entries = [(1, 1), (2, 1), (2, 2), (2, 2)]
    datasets = [function(-n * H, response=(i, -3), reference=(j, 3)) for n, (i, j) in enumerate(entries, 1)]
    assert_holds(read(*datasets, choice=":*/1Z"), np.c_[H, 2 * H][:, :, None])
    assert_holds(read(*datasets, choice=":2-z/1+Z"), 2 * H)
    assert_holds(read(*datasets, choice=":2, 4"), np.c_[2 * H, 4 * H][:, None, :])
    with pytest.raises(dk.InputError, match=r"no response '5X/1Z', but 1-Z/1Z \(dataset 1\)"):
        read(*datasets, choice=":5X/1Z")


def coherence(level, kind=6, **options):
    return function(np.full(len(HERTZ), level), axis(0), axis(0), kind=kind, **options)


def test_coherence_goes_to_the_response_of_its_points(read):
    plant = read(coherence(0.5, response=(2, -3)), function(), function(response=(2, 3)))
    assert plant.coherence[0].tolist() == [[1], [0.5]]
    assert "no coherence in the file fits 1Z/1Z" in plant.readings[0].notes


def test_several_inputs_take_the_multiple_coherence(read):
    plant = read(function(), coherence(0.25), function(reference=(2, 3)), coherence(0.75, 26, reference=(0, 0)))
    assert plant.coherence[0].tolist() == [[0.75, 0.75]]


def test_a_repeated_measurement_keeps_its_own_coherence(read):
    assert read(function(), coherence(0.25), function(), coherence(0.75), choice=":3").coherence.min() == 0.75


@pytest.mark.parametrize(
    "unfit", [coherence(0.5, x=2 * HERTZ), coherence(-3.0), coherence(0.5, abscissa=axis(17, "s"))]
)
def test_a_coherence_that_does_not_fit_is_passed_over(read, unfit):
    plant = read(function(), unfit)
    assert plant.coherence is None
    assert "no coherence in the file fits 1Z/1Z" in plant.readings[0].notes


def test_columns_gives_the_unit_that_the_file_lacks(read):
    volts = function(H * S**2 * POUND / G, axis(0, "V"), axis(0, "V"))
    assert_holds(read(units(1e-3, 1), volts, columns="g/lbf"))
    with pytest.raises(dk.InputError, match="columns= is the unit of the response"):
        read(volts, columns="frequency, real, imag")
