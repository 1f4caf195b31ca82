import pytest

from delaykit.bridges.files.column_meanings import meaning_of


@pytest.mark.parametrize(
    ("expected", "headings"),
    [
        ("frequency Hz", "Frequency (Hz); f_Hz; freqHz; FREQHZ; f/Hz; Frequenz [Hz]; Fréquence en Hz; X [Hz]; f in Hz"),
        ("frequency Hz", "Hz; Frequency_Hz_; Freq., Hz; freq(hz); Linear frequency (Hz)"),
        ("frequency rad/s", "omega; ω; w; w_rad_s; $\\omega$ (rad/s); Angular frequency; freq_rad_per_s; f [rad/sec]"),
        ("frequency rad/s", "omegaRadPerSec; freq_rads; omega (1/s); OMEGA_RAD_S"),
        ("frequency kHz", "f_kHz; freqkHz; FREQUENCY (KHZ)"),
        ("frequency rpm", "Speed (rpm); Drehzahl [1/min]; RPM"),
        ("frequency", "Frequency; f; f (1/s)"),
        ("real", "Re; Re(H); Re{G(jω)}; ReH; H_re; Real Part; Realteil; FRF (Real); real [-]; Frequency response real"),
        ("imag", "Im_H; IMAG; Imaginary; Imaginärteil; imag(H(f)); Partie imaginaire; Imagin\ufffdrteil"),
        ("magnitude", "|H|; abs(H); Gain; Betrag; Amplitude (linear); |H(jw)|"),
        ("magnitude dB", "mag_dB; magdB; MAGDB; dB; Log Mag (dB); |H| in dB; 20log10|H| (dB); FRF [dB]"),
        ("phase deg", "ph_deg; Angle (°); Phase [Grad]; ∠H (degrees); phaseDeg; Phase / °; arg(H) [deg]"),
        ("phase rad", "phi_rad; Phase (radians)"),
        ("lag deg", "Phase lag (deg)"),
        ("coherence", "Coh; γ²; gamma^2; Kohärenz; Magnitude-squared coherence; Coherence (real)"),
    ],
)
def test_spellings(expected, headings):
    for heading in headings.split("; "):
        meaning = meaning_of(heading)
        assert (str(meaning), meaning.doubt) == (expected, ""), heading
        assert not meaning.label or meaning.role == "frequency", heading


@pytest.mark.parametrize(
    ("kind", "size", "headings"),
    [
        ("receptance", 1e-3, "Re H (mm/N); re_mm_per_N; Real_mm_N_; Real mm/N; realMmPerN; Real in mm/N; RE (MM/N)"),
        ("receptance", 1e-6, "Re (10^-6 m/N); Re [×10⁻⁶ m/N]; Mag (dB re 1 µm/N); Mag dB ref 1e-6 m/N; Re (mm/kN)"),
        ("receptance", 5.710147e-3, "Real (in/lbf); re_in_lbf; re_in_per_lbf; Real in/lbf; Real in in/lbf"),
        ("accelerance", 9.80665, "Imag [g/N]; im_g_N; Amplitude g/N; Mag (dB, g/N); Mag (dB) (g/N); Mag_dB_g_N"),
        ("accelerance", 1, "Real ((m/s²)/N); Real (m/s²)/N; re_m_s2_N; Real_m_s_2_N_; Mag [dB/1 (m/s^2)/N]; Re (1/kg)"),
        ("mobility", 1e-3, "Re (mm/s/N); Re [mm/s / N]; Re mm/(N s)"),
        ("dynamic stiffness", 1e3, "Re K (N/mm); real(k) (N/mm); Re (kN/m)"),
    ],
)
def test_units_in_headings(kind, size, headings):
    for heading in headings.split("; "):
        meaning = meaning_of(heading)
        assert meaning.role in ("real", "imag", "magnitude"), heading
        assert not meaning.doubt, heading
        assert (meaning.unit.kind, meaning.unit.size) == (kind, pytest.approx(size)), heading


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("Re(a/F)", "accelerance"),
        ("Re F/x", "dynamic stiffness"),
        ("ReMobility", "mobility"),
        ("Re Force/Velocity", "impedance"),
    ],
)
def test_kinds_in_words(heading, kind):
    meaning = meaning_of(heading)
    assert (meaning.role, meaning.kind, meaning.doubt) == ("real", kind, "")


@pytest.mark.parametrize(
    "heading",
    [
        "Real (V/V)",
        "Re (furlong/N)",
        "Real mV/N",
        "re_mm",
        "Real x 1e-6",
        "Log magnitude",
        "PSD magnitude",
        "Real (dB)",
        "Real/Imag",
        "f (MHz)",
        "f_mHz",
        "Phase (Hz)",
        "f_Hz (rad/s)",
        "Phase (cycles)",
        "Real g",
        "Re(1/H)",
        "-Im",
        "|H|²",
        "omega/2pi",
        "Re force",
        "Re inverse mobility",
        "Real furlong/N",
        "Re (Pa/N)",
    ],
)
def test_doubtful_headings(heading):
    assert meaning_of(heading).doubt
