import numpy as np
import pytest

import delaykit as dk
from delaykit.symbolic.models.measured_units import parse_unit

W = np.arange(1.0, 11)
H = 1 / (40 - W**2 + 0.5j * W)


@pytest.mark.parametrize(
    ("text", "kind", "size"),
    [
        ("µm/N", "receptance", 1e-6),
        ("in/lbf", "receptance", 5.710147e-3),
        ("mm/kN", "receptance", 1e-6),
        ("(mm/s)/N", "mobility", 1e-3),
        ("m/Ns", "mobility", 1),
        ("m/(N·s)", "mobility", 1),
        ("(m/s²)/N", "accelerance", 1),
        ("m/s2/N", "accelerance", 1),
        ("ms⁻² N⁻¹", "accelerance", 1),
        ("m/Ns²", "accelerance", 1),
        ("g/lb_f", "accelerance", 2.204623),
        ("1/kg", "accelerance", 1),
        ("g/lbf", "accelerance", 2.204623),
        ("N/mm", "dynamic stiffness", 1e3),
        ("MN/m", "dynamic stiffness", 1e6),
        ("N/mm/s", "impedance", 1e3),
        ("N s/m", "impedance", 1),
        ("N/(m/s^2)", "apparent mass", 1),
        ("mm", None, 1e-3),
    ],
)
def test_units(text, kind, size):
    assert (parse_unit(text).kind, parse_unit(text).size) == (kind, pytest.approx(size, rel=1e-6))


@pytest.mark.parametrize(("kind", "order"), [("dynamic_stiffness", 0), ("Impedance", 1), ("apparent mass", 2)])
def test_inverse_kinds(kind, order):
    plant = dk.Receptance(W * 30 / np.pi, 1 / (H * (1j * W) ** order), unit="RPM", kind=kind)
    np.testing.assert_allclose(plant(1j * W).ravel(), H)
    with pytest.raises(dk.InputError, match="two readings"):
        dk.Receptance(W, np.ones((10, 2, 2)), kind=kind)


def test_coherence_follows_its_lines():
    plant = dk.Receptance(np.r_[W[::-1], 0], np.r_[H[::-1], 0], coherence=np.r_[W[::-1] / 10, np.nan])
    np.testing.assert_allclose(plant.coherence.ravel(), W / 10)
    with pytest.raises(dk.InputError, match="between 0 and 1"):
        dk.Receptance(W, H, coherence=W)
