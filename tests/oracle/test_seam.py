"""A global grid has no seam: an eddy that drifts across it is mapped as well as one on the far side."""
import functools

import numpy as np
import pytest

import svt
from neural import TINY
from pipes import decode, encode, run

COLUMNS, STEPS = 60, 8
FIT = "--method fit --alpha 4 --noise-alpha 0 --likelihood-only --knot-spacing 0 --mean-map no"
SPDE = "spde-precision --kappa 0.4 --gamma 2 --tau 0.3"


def globe(first_row, rows, **fields):
    header = svt.Header(svt.Axis(COLUMNS, -177, 6), svt.Axis(rows, first_row, 6), svt.Axis(STEPS, 19000),
                        {name: svt.Variable("y,x" if field.ndim == 2 else "time,y,x", units="m")
                         for name, field in fields.items()}, "geographic", "standard")
    return encode(header, fields)


def eddy(turn):
    """(truth, stream). It is seen from the west only, and is at the seam unless turned by some columns."""
    t, y, x = np.ogrid[:STEPS, -5:6, :COLUMNS]
    east = (x + 0.5 + COLUMNS // 2) % COLUMNS - COLUMNS // 2
    truth = np.exp(-((east - 0.2 * (t - STEPS / 2)) ** 2 + y ** 2) / 18)
    seen = (np.random.default_rng(1).random(truth.shape) < 0.18) & ((east < 0) | (east > 8))
    truth, obs = (np.roll(field, turn, 2) for field in (truth, np.where(seen, truth, np.nan)))
    return truth, globe(-30, 11, obs=obs, obs_sd=0 * obs + 0.02)


@functools.cache
def model(options):
    return run(f"spde-sim --from /dev/stdin --kappa 0.4 --gamma 2 --tau 0.1 --steps 40 "
               f"| obs-mask --random 0.18 --noise 0.02 | train {options}", eddy(0)[1])


def at_seam_and_opposite(command, folder=None):
    """The variables that a command gives for the two eddies, around each."""
    results = []
    for turn in (0, COLUMNS // 2):
        truth, stream = eddy(turn)
        data = {**decode(run(command, stream, folder))[1], "truth": truth}
        results.append({name: np.roll(field, 6 - turn, -1)[..., :12] for name, field in data.items()})
    return results


@pytest.mark.parametrize("command, tolerance", [
    (f"{SPDE} | infer --no-guard", 1e-4),
    (f"{SPDE} --noise-memory 0.6 | svt-select --drop 'precision_*' | infer --no-guard", 1e-4),
    ("infer --no-guard --method gauss --scales 25,25,5", 0.05)])
def test_a_turn_of_the_globe_turns_the_map(command, tolerance):
    seam, opposite = at_seam_and_opposite(command)
    assert seam["estimate"][:, 5, 6].min() > 0.5
    np.testing.assert_allclose(seam["estimate"], opposite["estimate"], atol=tolerance)


@pytest.mark.parametrize("options", [FIT, f"{TINY} --epochs 1"], ids=("fit", "networks"))
def test_a_model_maps_and_draws_across_the_seam(options, tmp_path):
    (tmp_path / "m").write_bytes(model(options))
    seam, opposite = at_seam_and_opposite(
        "infer --no-guard --model m | condsim --no-guard --model m --members 24 --spread 1", tmp_path)
    errors = [np.std(result["estimate"] - result["truth"]) for result in (seam, opposite)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)
    assert seam["sd"].mean() == pytest.approx(opposite["sd"].mean(), rel=0.1)
    steps = [np.std(np.diff(result["members"][..., 5:7])) for result in (seam, opposite)]
    assert steps[0] == pytest.approx(steps[1], rel=0.2)


@pytest.mark.parametrize("command", [
    f"{SPDE} | infer | condsim --members 2", "infer --method gauss --scales 15,15,5",
    f"{SPDE} --noise-memory 0.6 | svt-select --drop 'precision_*' | infer | condsim --members 2",
    "infer --model m | condsim --model m --members 2"])
def test_the_poles_have_values_and_land_has_none(command, tmp_path):
    (tmp_path / "m").write_bytes(model(f"{TINY} --epochs 1"))
    rng = np.random.default_rng(2)
    mask = np.ones((31, COLUMNS))
    mask[8:24, 10:45] = 0
    obs = np.where(rng.random((STEPS, *mask.shape)) < 0.05, rng.normal(0, 0.2, mask.shape), np.nan)
    data = decode(run(command, globe(-90, 31, obs=obs, obs_sd=0 * obs + 0.05, mask=mask), tmp_path))[1]
    for name in {"estimate", "sd", "members"} & set(data):
        assert (np.isfinite(data[name]) == mask).all()
    assert np.nanmax(abs(data["estimate"])) < 2


@pytest.mark.parametrize("method", ["qg --qg-iterations 5 --qg-cell 1 --qg-contrast 0", "miost"])
def test_blocks_share_their_noise_across_the_seam(method):
    """Independent members would lose 30 % of their spread where they are blended."""
    obs = np.full((3, 4, 722), np.nan)
    obs[0, 1, 31:700:30], obs[2, 2, 31:700:30] = 0.1, -0.1
    header = svt.Header(svt.Axis(722, -180, 360 / 722), svt.Axis(4, 59, 0.5), svt.Axis(3, 19000),
                        {"obs": svt.Variable("time,y,x", units="m")}, "geographic", "standard")
    stream = run(f"infer --no-guard --method {method}", encode(header, {"obs": obs}))
    sd = decode(run("condsim --no-guard --members 60 --spread 1", stream))[1]["sd"].mean((0, 1))
    assert sd[0] == pytest.approx((sd[8] + sd[-8]) / 2, rel=0.13)
