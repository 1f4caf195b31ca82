import numpy as np
import pytest

import delaykit as dk

W = np.linspace(0.1, 120, 1200)
PD = dk.PID(kd=1, delay=0.1)


def rig(low, high):
    return dk.Receptance(W, 1 / (40 - W**2 + 0.5j * W), coherence=np.where((low < W) & (high > W), 0.4, 0.99))


def test_a_verdict_on_poor_lines_says_so():
    plant = rig(5.95, 6.55)
    for analysis in (dk.stability, dk.margins):
        with pytest.warns(dk.DelayKitWarning, match=r"coherence is poor \(down to 0.4\) on 6 lines from 6 to 6.5"):
            assert "coherence is poor" in analysis(dk.feedback(plant, PD)).reason
    assert "coherence is poor" in plant.fit(2).note


@pytest.mark.filterwarnings("error")
def test_poor_lines_matter_only_where_something_rests_on_them():
    assert "coherence" not in str(dk.margins(dk.feedback(rig(100, 120), PD)))
    # The phase crosses -180 degrees near pi/0.2 rad/s, where the gain is too small to sway the verdict.
    found = dk.margins(dk.feedback(rig(15, 17), dk.PID(kd=0.3, delay=0.1)))
    assert "coherence" not in found.reason
    assert "A margin is read where the coherence is poor" in found.note
