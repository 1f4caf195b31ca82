import math

import numpy as np
import pytest
import scipy.io
from support import ROOT, public_data

import delaykit as dk

ZHANG = dk.load(ROOT / "examples/models/zhang.toml")
W = np.linspace(0.01, 60, 6000)
H = dk.frequency_response(ZHANG.plant, W).values
pytestmark = pytest.mark.filterwarnings("error::delaykit.DelayKitWarning")


@pytest.mark.parametrize("seed", range(12))
def test_the_data_alone_give_the_verdict_and_margins_of_the_matrices(seed):
    generator, inputs = np.random.default_rng(seed), 1 + seed % 2
    kp, ki, kd = generator.normal(size=(3, inputs, 3)) * np.array([20, seed % 3 == 0, 3])[:, None, None]
    controller, plant = dk.PID(kp, ki, kd, delay=generator.uniform(0, 1)), ZHANG.plant
    known = dk.margins(dk.loop(dk.SecondOrder(plant.M, plant.C, plant.K, plant.B[:, :inputs]), controller))
    loop = dk.feedback(dk.Receptance(W, H[:, :, :inputs]), controller)
    verdict, found = dk.stability(loop), dk.margins(loop)
    assert (verdict.unstable_roots, verdict.evidence) == (known.unstable_roots, "estimated")
    assert found.ms == pytest.approx(known.ms, rel=0.02)
    assert found.gain_margin == pytest.approx(known.gain_margin, rel=0.02)


def test_a_free_body():
    loop = dk.feedback(dk.Receptance(W, -1 / W**2), dk.PID(kp=1, kd=2, delay="tau"))
    margin = dk.delay_margin("s^2 + (2*s + 1)*exp(-tau*s)").value
    with pytest.warns(dk.DelayKitWarning, match="free body"):
        assert [dk.stability(loop.subs(tau=share * margin)).unstable_roots for share in (0.95, 1.05)] == [0, 2]


@pytest.mark.parametrize(
    ("rows", "words"),
    [(slice(None, None, 70), "too far apart"), (slice(280), "band ends"), (slice(400, None), "not yet static")],
)
def test_poor_data_are_warned_of(rows, words):
    with pytest.warns(dk.DelayKitWarning, match=words):
        assert words in dk.stability(dk.feedback(dk.Receptance(W[rows], H[rows]), ZHANG.controller)).reason


def test_a_fit_of_noisy_data_gives_the_roots():
    noise = 1 + 0.002 * np.random.default_rng(0).normal(size=H.shape)
    plant = dk.Receptance(W, H * noise)
    assert (len(plant.fit().poles), plant.fit().error) == (6, pytest.approx(0.002, rel=0.2))
    found = dk.roots(dk.feedback(plant, ZHANG.controller), right_of=-1)
    np.testing.assert_allclose(found.values, dk.roots(ZHANG, right_of=-1).values, atol=2e-3)
    assert (found.evidence, f"relative error of {plant.fit().error:.2g}" in found.note) == ("estimated", True)


def test_units_kinds_order_and_repeats_do_not_matter():
    order = np.r_[np.random.default_rng(0).permutation(len(W)), 5, 5]
    for kind, power in (("mobility", 1), ("Accelerance", 2)):
        values = H * (1j * W[:, None, None]) ** power
        plant = dk.Receptance(np.r_[0, W[order]] / math.tau, np.r_[H[:1], values[order]], unit="Hz", kind=kind)
        np.testing.assert_allclose(plant(1j * W[5:-5]), H[5:-5], rtol=1e-9)


@pytest.mark.parametrize(
    ("frequencies", "values", "words"),
    [
        (np.r_[W[:20], W[3]], H[:21], "repeated with different"),
        (np.r_[W[:20], np.nan], H[:21], "missing"),
        (W[:20], np.r_[H[:19], H[:1] * np.nan], "missing"),
        (W[:20], H[:21], "20 frequencies"),
        (W[:3], H[:3], "at least 8"),
    ],
)
def test_bad_measurements(frequencies, values, words):
    with pytest.raises(dk.InputError, match=words):
        dk.Receptance(frequencies, values)


def test_every_file_gives_the_same_receptance(tmp_path):
    w, h = W[::100], H[::100, 0, 0]
    np.savetxt(
        tmp_path / "frf.csv", np.c_[w / math.tau, h.real, h.imag], delimiter=";", header="f (Hz);re;im", comments=""
    )
    scipy.io.savemat(tmp_path / "frf.mat", {"w": w, "H": h})
    plants = [
        dk.Receptance.read(tmp_path / "frf.csv"),
        dk.load({"receptance": f"{tmp_path}/frf.mat:H", "frequencies": f"{tmp_path}/frf.mat:w"}),
    ]
    plants[0].save(tmp_path / "plant.toml")
    assert dk.load(tmp_path / "plant.toml") == plants[0]
    for plant in plants:
        np.testing.assert_allclose(plant(1j * w)[:, 0, 0], h, rtol=1e-9)
    with pytest.warns(dk.DelayKitWarning, match="unit=rad/s overrides the file's Hz"):
        np.testing.assert_allclose(dk.Receptance.read(tmp_path / "frf.csv", unit="rad/s").frequencies, w / math.tau)


def test_a_universal_file(tmp_path):
    pyuff = pytest.importorskip("pyuff")
    hertz = np.arange(1, 200) / 20
    values = dk.frequency_response(ZHANG.plant, math.tau * hertz).values[:, :, 0]
    for node in (3, 1, 2):
        record = {"type": 58, "func_type": 4, "rsp_node": node, "rsp_dir": 3, "ref_node": 1, "ref_dir": 3, "x": hertz}
        record |= {"data": -((math.tau * hertz) ** 2) * values[:, node - 1], "abscissa_spacing": 1, "binary": 0}
        record |= {"abscissa_spec_data_type": 18, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 13}
        pyuff.UFF(str(tmp_path / "test.uff")).write_sets(record, "add")
    np.testing.assert_allclose(
        dk.Receptance.read(tmp_path / "test.uff")(1j * math.tau * hertz)[:, :, 0], values, rtol=1e-7
    )


@pytest.mark.slow
def test_the_public_beam():
    files = [public_data(f"meas_point_{point}.txt") for point in (1, 2, 3)]
    beam = dk.Receptance.read(files, {"start": 0, "step": 1}, unit="Hz", kind="accelerance")
    fit = beam.fit()
    for peak in (52, 142, 279, 460, 687, 959):
        assert np.abs(fit.poles.imag / math.tau - peak).min() < 1
    assert fit.error < 0.1
    assert fit.poles.real.max() < 0
    # Point 1 moves against the force in the mode at 142 Hz, so either sign of a strong damper upsets a mode.
    for gain, hertz in ((30, 142), (-5, 52), (0.2, None)):
        loop = dk.feedback(beam, dk.PID(kd=[gain, 0, 0]))
        with pytest.warns(dk.DelayKitWarning, match="too far apart"):
            assert dk.stability(loop).stable == (hertz is None)
        unstable = np.abs(dk.roots(loop, right_of=0).values) / math.tau
        assert np.abs(unstable - hertz).min() < 1 if hertz else not len(unstable)
    with pytest.warns(dk.DelayKitWarning, match="too far apart"):
        design = dk.design.nyquist(beam, 1e-4, 1.6)
    assert design.ms <= 1.6
    assert design.abscissa < 0
