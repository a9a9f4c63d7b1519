"""Files that a release wrote (tests/data) give the same results in this one. Never write them again."""
import pathlib
import shutil

import numpy as np
import pytest

import svt
from pipes import decode, run

DATA = pathlib.Path(__file__).resolve().parents[1] / "data"
EXPECTED = svt.load(DATA / "expected-1.svt")[1]


@pytest.mark.parametrize("method", ["two-step", "gauss", "fit"])
def test_a_model_of_version_1_maps_as_it_did(method):
    command = f"infer --model {method}-1.model < observed-1.svt"
    command += f" | condsim --model {method}-1.model --members 4" if method != "gauss" else ""
    data = decode(run(command, cwd=DATA))[1]
    for name in ("estimate", "sd"):
        expected = EXPECTED[f"{name}_{method.replace('-', '_')}"]
        np.testing.assert_allclose(data[name], expected, atol=0.02 * np.nanstd(data["estimate"]))


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    shutil.copy(DATA / "checkpoint-1.svt", tmp_path / "saved")
    header, expected = svt.load(DATA / "two-step-1.model")
    command = header.history[-1].split(" # ")[0]
    found = decode(
        run(f"{command} --checkpoint {tmp_path}/saved --log {tmp_path}/log < observed-1.svt", cwd=DATA))[1]
    assert (tmp_path / "log").read_text().splitlines()[1].startswith("2,")
    for name, weights in expected.items():
        np.testing.assert_allclose(found[name], weights, atol=0 if name.startswith("step1") else 2e-3)
