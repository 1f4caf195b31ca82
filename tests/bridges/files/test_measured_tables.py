import numpy as np
import pytest
import scipy.io

import delaykit as dk

F = 0.25 * np.arange(1, 11)
W = 2 * np.pi * F
H = 1 / (40 - W**2 + 0.5j * W)
RE, IM, SIZE, DEG, GOOD = H.real, H.imag, abs(H), np.angle(H, deg=True), np.full(10, 0.98)


@pytest.fixture
def read(tmp_path):
    def read(heading, *columns, **options):
        rows = (",".join(str(cell).strip("()") for cell in row) for row in zip(*columns, strict=True))
        (tmp_path / "rig.csv").write_text("\n".join([heading, *rows]), "utf-8")
        return dk.Receptance.read(tmp_path / "rig.csv", **options)

    return read


def check(plant, *factors):
    np.testing.assert_allclose(plant.frequencies, W)
    np.testing.assert_allclose(plant(1j * plant.frequencies).reshape(10, -1), np.outer(H, factors or [1]))


@pytest.mark.parametrize(
    ("heading", "columns", "options"),
    [
        ("Sample rate: 2048 Hz\nomega,imag,real", (W, IM, RE), {}),
        ("Line,f_Hz,Re,Im,Remark", (range(10), F, RE, IM, ["ok"] * 10), {}),
        (",f_Hz,H,Coherence", (range(10), F, H, GOOD), {}),
        ("f_Hz,omega,Re,Im,Mag,Phase", (F, W, RE, IM, SIZE, DEG), {}),
        ("f_Hz,H (mm/N),Phase lag (deg)", (F, 1e3 * SIZE, -DEG), {}),
        ("f,Re,Im\nHz,mm/N,mm/N", (F, 1e3 * RE, 1e3 * IM), {}),
        ("f_Hz,Re(alpha),Im(alpha),Coherence", (F, RE, IM, [""] * 10), {}),
        ("Var1,Var2,Var3", (W, RE, IM), {}),
        ("Frequency,Real,Imag", (F, RE, IM), {"unit": "hz"}),
        ("f_Hz,Re (mm),Im (mm)", (F, 1e3 * RE, 1e3 * IM), {"kind": "receptance"}),
        ("Real,Imag", (RE, IM), {"frequencies": {"start": 0.25, "step": 0.25}, "unit": "Hz"}),
        ("x,Ch1,Ch2,T", (F, SIZE, DEG, RE), {"columns": "frequency Hz, magnitude, phase deg, skip"}),
        ("f_Hz,Mag,Phase,T", (F, SIZE, DEG, RE), {"columns": {"phase": "deg", 4: None}}),
        ("f_Hz,Re (V/V),Im (V/V)", (F, 1e3 * RE, 1e3 * IM), {"columns": "2=mm/N, Im (V/V)=mm/N"}),
        ("f_Hz,Re A,Im A,Re B,Im B", (F, IM, RE, RE, IM), {"columns": ["f_Hz", "Re B", "Im B"]}),
        ("", (DEG, 60 * F, 20 * np.log10(SIZE)), {"columns": ["phase deg", "rpm", "dB"]}),
        ("", (F, RE, IM), {"unit": "Hz"}),
    ],
)
def test_one_response(read, heading, columns, options):
    check(read(heading, *columns, **options))


def test_several_responses(read):
    check(read("f_Hz,Im H2,Re H1,Re H2,Im H1", F, 2 * IM, RE, 2 * RE, IM), 1, 2)
    check(read("f_Hz,Re P7,Im P7,Re P3,Im P3", F, RE, IM, 2 * RE, 2 * IM), 1, 2)
    check(read("f_Hz,tip (m/N),f_Hz,root (m/s/N)", F, H, F, 2j * W * H), 1, 2)
    matrix = read("f_Hz,H11,H21,H12,H22", F, H, 3 * H, 2 * H, 4 * H)
    check(matrix, 1, 2, 3, 4)
    assert matrix.inputs == 2


@pytest.mark.parametrize(
    ("heading", "columns", "message"),
    [
        ("Sample rate: 2048 Hz\nFrequency,Re,Im", (F, RE, IM), r"column 1 \('Frequency'\) has two readings.*unit="),
        ("f_Hz,Mag,Phase", (F, SIZE, DEG), r"column 3 \('Phase'\) has two readings.*3=phase deg"),
        ("f_Hz,Gain,ph_deg", (F, 20 * np.log10(SIZE), DEG), "negative values.*2=magnitude dB"),
        ("f_Hz,Re,Im,Temperature", (F, RE, IM, GOOD), "'Temperature'.* not understood.*4=skip"),
        ("f_Hz,H1,H2", (F, RE, IM), "'H1'.* which part"),
        ("f_Hz,Mag,Coh", (F, SIZE, GOOD), "no phase column"),
        ("f_Hz,Re H1,Im H2", (F, RE, IM), "no imag column"),
        ("f_Hz,Re (g),Im (g)", (F, RE, IM), "2=real g/N"),
        ("f_Hz,Re mobility (m/N),Im", (F, RE, IM), "mobility and receptance.*kind="),
        ("f_Hz,H1,f_Hz,H2", (F, H, 2 * F, H), "other frequencies"),
        ("f_Hz,H,Coh", (F, H, 100 * GOOD), "3=coherence %"),
        ("f_Hz,H,s", (F, H, 1j * W), "'s'.* not understood"),
        ("x,Re,Im", (F, RE, IM), "1=frequency Hz"),
        ("f_Hz,Re,Im", (F, RE, [*IM[:9], "oops"]), "line 11"),
        ("Sampled at 2048 Hz", (W, RE, IM), "only its title"),
    ],
)
def test_refusals_name_the_column_and_the_option(read, heading, columns, message):
    with pytest.raises(dk.InputError, match=message):
        read(heading, *columns)


@pytest.mark.parametrize("columns", ["real, imag", "2=rael", "9=skip", "Ra=real", 3, {"Re": 1}, "2=real, imag", []])
def test_bad_columns_option(read, columns):
    with pytest.raises(dk.InputError, match="column"):
        read("f_Hz,Re,Im", F, RE, IM, columns=columns)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_frequency_on_any_axis(tmp_path, axis):
    values = np.moveaxis(H[:, None, None] * np.arange(1, 7).reshape(2, 3), 0, axis)
    scipy.io.savemat(tmp_path / "a.mat", {"H": values, "f_Hz": F, "fs": 2048, "window": np.hanning(32)})
    for plant in (
        dk.Receptance.read(tmp_path / "a.mat"),
        dk.Receptance.read(f"{tmp_path}/a.mat:H"),
        dk.Receptance.read(f"{tmp_path}/a.mat:H", W),
        dk.Receptance.read(f"{tmp_path}/a.mat:H", f"{tmp_path}/a.mat:f_Hz"),
    ):
        check(plant, *range(1, 7))
        assert (plant.outputs, plant.inputs) == (2, 3)


def test_the_name_of_a_lone_variable_is_its_heading(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"accelerance": -(W**2) * H})
    check(dk.Receptance.read(tmp_path / "a.mat", W))


def test_columns_in_a_model_file_and_saved_coherence(read, tmp_path):
    read("f_Hz,H,q", F, H, GOOD, columns="q=coherence")
    (tmp_path / "m.toml").write_text('receptance = ["rig.csv", "rig.csv"]\ncolumns = {q = "coherence"}')
    dk.load(tmp_path / "m.toml").save(tmp_path / "saved.toml")
    check(plant := dk.load(tmp_path / "saved.toml"), 1, 1)
    assert plant.coherence.shape == (10, 2, 1)
    assert (plant.coherence == 0.98).all()


def test_an_exported_response_reads_back(tmp_path):
    plant = dk.Receptance(W, H[:, None, None] * np.arange(1, 5).reshape(2, 2))
    (tmp_path / "a.csv").write_text(dk.frequency_response(plant).to_csv())
    check(dk.Receptance.read(tmp_path / "a.csv"), 1, 2, 3, 4)


def test_results_show_how_the_file_was_read(read):
    plant = read("f_Hz,<b> Re (mm/N),<b> Im,Remark", F, 1e3 * RE, 1e3 * IM, ["ok"] * 10)
    result = dk.frequency_response((plant * "k").with_values(k=2))
    for shown in (str(plant), str(result)):
        assert "rig.csv: receptance, frequency in Hz; 'f_Hz' as frequency Hz, '<b> Re (mm/N)' as real mm/N" in shown
    assert "&lt;b&gt; Re" in result._repr_html_()
    (reading,) = result.to_dict()["readings"]
    assert (reading["unit"], reading["kind"], reading["columns"][3]) == ("Hz", "receptance", ["Remark", "unused"])


def test_coherence_given_apart_follows_the_lines_of_the_file(read):
    plant = read("f_Hz,H", np.r_[F[::-1], 0], np.r_[H[::-1], 0], coherence=np.r_[F[::-1] / 3, 0])
    np.testing.assert_allclose(plant.coherence.ravel(), F / 3)
