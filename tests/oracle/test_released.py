"""Files that a release wrote (tests/data) give the same results in this one. Never write them again.

The iterative solvers carry a difference in rounding up to their tolerance, so results agree to rounding only
under the same kernels. The files portable-1.* and sea-maps-1.svt were written with those that any x86-64
can run.
"""
import pathlib
import platform
import shutil

import numpy as np
import pytest

import svt
from pipes import decode, refusal, run

DATA = pathlib.Path(__file__).resolve().parents[1] / "data"


@pytest.fixture(params=["portable", "native"])
def portable(request, monkeypatch):
    if request.param == "portable":
        if platform.machine() != "x86_64":
            pytest.skip("the files were written on x86-64")
        monkeypatch.setenv("SPDEVAR_ISA", "portable")
        monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    return request.param == "portable"


@pytest.mark.parametrize("method", ["two-step", "gauss", "fit"])
def test_a_model_of_version_1_maps_as_it_did(method, portable):
    """Under the factor that the release applied, its spread is the release's too."""
    stored = svt.load(DATA / f"{method}-1.model")[0].attributes
    command = f"infer --model {method}-1.model --spread 1 < observed-1.svt"
    if method != "gauss":
        factor = stored.get("spread_neural", stored["spread_exact"])
        command += f" | condsim --model {method}-1.model --members 4 --spread {factor}"
    data = dict(decode(run(command, cwd=DATA))[1])
    if method == "gauss":
        noise, scale, floor = (float(stored[f"gauss_{key}"])
                               for key in ("noise", "spread_scale", "spread_floor"))
        data["sd"] = np.hypot(scale * np.sqrt(data["sd"].astype(float) ** 2 - noise ** 2), floor)
    expected = svt.load(DATA / ("portable-1.svt" if portable else "expected-1.svt"))[1]
    for name in ("estimate", "sd"):
        np.testing.assert_allclose(data[name], expected[f"{name}_{method.replace('-', '_')}"], rtol=0,
                                   atol=(1e-6 if portable else 3e-3) * np.nanstd(data["estimate"]))


@pytest.mark.parametrize("portable", ["portable"], indirect=True)
@pytest.mark.parametrize("model", ["qg", "miost", "dynoi", "bfn", "4dvarnet", "spde", "two-step-qg"])
def test_a_model_of_version_1_maps_a_sea_with_a_lake_as_it_did(model, portable):
    """The file holds every fourth step of the map, and of the second member."""
    expected, name = svt.load(DATA / "sea-maps-1.svt")[1], model.replace("-", "_")
    command, draws = f"infer --model {model}-1.model < sea-1.svt", f"member_{name}" in expected
    command += f" | condsim --model {model}-1.model --members 2 --spread 1.5" if draws else ""
    data = decode(run(command, cwd=DATA))[1]
    tolerance = 1e-6 * np.nanstd(data["estimate"])
    np.testing.assert_allclose(data["estimate"][::4], expected[f"estimate_{name}"], rtol=0, atol=tolerance)
    if draws:
        np.testing.assert_allclose(data["members"][::4, 1], expected[f"member_{name}"], 0, tolerance)


def test_a_model_of_a_later_version_is_refused(tmp_path):
    header, data = svt.load(DATA / "qg-1.model")
    header.attributes["model_version"] = "1000"
    svt.save(tmp_path / "later", header, data)
    assert "newer release" in refusal(f"infer --model {tmp_path}/later < sea-1.svt", cwd=DATA)


def test_a_checkpoint_of_version_1_resumes(tmp_path, portable):
    shutil.copy(DATA / "checkpoint-1.svt", tmp_path / "saved")
    header, expected = svt.load(DATA / ("portable-1.model" if portable else "two-step-1.model"))
    command = header.history[-1].split(" # ")[0]
    found = decode(
        run(f"{command} --checkpoint {tmp_path}/saved --log {tmp_path}/log < observed-1.svt", cwd=DATA))[1]
    assert (tmp_path / "log").read_text().splitlines()[1].startswith("2,")
    for name, weights in expected.items():
        tolerance = 0 if name.startswith("step1") else 1e-6 if portable else 2e-3
        np.testing.assert_allclose(found[name], weights, atol=tolerance)
