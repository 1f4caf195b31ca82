"""The decoding of universal files, against another program's writer."""

import numpy as np
import pytest

from delaykit.bridges.files.uff_datasets import read_functions


@pytest.mark.parametrize(("binary", "even"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_what_pyuff_writes_is_read_back(tmp_path, binary, even):
    pyuff = pytest.importorskip("pyuff")
    x = np.arange(11) / 4 if even else np.arange(11.0) ** 2
    values = 1 / (3 - x**2 + 1j * x)
    record = {"type": 58, "func_type": 4, "rsp_node": 12, "rsp_dir": -2, "ref_node": 1, "ref_dir": 6, "x": x}
    record |= {"data": values, "abscissa_spacing": even, "binary": binary, "rsp_ent_name": "wing"}
    record |= {"abscissa_spec_data_type": 18, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 13}
    system = {"type": 164, "units_code": 5, "length": 1e3, "force": 1e2, "temp": 1, "temp_offset": 0}
    pyuff.UFF(str(tmp_path / "rig.uff")).write_sets([system, record | {"ordinate_axis_units_lab": "g"}], "add")
    (function,) = read_functions(tmp_path / "rig.uff")
    assert (str(function.response), str(function.reference), function.numerator.unit) == ("wing:12-Y", "1RZ", "g")
    assert function.system == (1e-3, 1e-2)
    np.testing.assert_allclose(np.c_[function.x, function.values], np.c_[x, values], rtol=1e-10)
