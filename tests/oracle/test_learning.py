"""Each step of the neural solver must map better than it does untrained, on steps that it has not seen."""
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from neural import TINY
from pipes import decode, fields, run

T, Y, X = np.mgrid[:120, :12, :12]
NOISE = np.random.default_rng(1).normal(size=(120, 24))
# Kriging along the axes and an isotropic SPDE both miss these, so there is something to learn.
FIELDS = {
    "stripes": gaussian_filter(NOISE, (3, 1), mode="wrap")[T, X + Y],
    "wave": np.sin(0.6 * X + 0.2 * Y - T),
}


@pytest.mark.parametrize("method, field, source, share", [
    ("4dvarnet", "stripes", "cat", 0.9),
    ("spde", "stripes", "cat", 0.75),
    ("4dvarnet", "wave", "svt-select --drop truth", 0.97),
    ("spde", "wave", "svt-select --drop truth", 0.8),
], ids=["step 1", "step 2", "step 1 without truth", "step 2 without truth"])
@pytest.mark.once
def test_training_lowers_the_error(tmp_path, method, field, source, share):
    truth = FIELDS[field] / FIELDS[field].std()
    passes = np.random.default_rng(2).random((120, 12, 1)) < 0.2
    stream = fields(truth=truth, obs=np.where(passes, truth, np.nan), obs_sd=np.full(truth.shape, 0.02))

    def error_after(options):
        run(f"{source} | train {TINY} --method {method} --train ..79 --valid 80..99 --augment none "
            f"--threads 1 {options} > m", stream, tmp_path)
        data = decode(run("svt-select --time 100.. | infer --model m", stream, tmp_path))[1]
        return np.sqrt(np.mean((data["estimate"] - data["truth"]) ** 2))

    assert error_after("--epochs 4 --samples 128 --rate 0.03") < share * error_after("--epochs 1 --rate 1e-9")


def test_the_spread_starts_out_wide_where_the_flow_is_lively(tmp_path):
    t, y, x = np.mgrid[:40, :12, :32]
    size = 0.15 + (0.5 + 0.5 * np.cos(2 * np.pi * (x / 32 + t / 40))) ** 2
    rng = np.random.default_rng(3)
    truth = gaussian_filter(rng.normal(size=t.shape), 1.5)
    truth *= size / truth.std()
    obs = np.where(rng.random(t.shape) < 0.15, truth, np.nan)
    stream = fields(truth=truth, obs=obs, obs_sd=0 * truth + 0.02)

    def contrast(field):
        return np.sqrt(np.mean(field[size[32:] > 0.8] ** 2) / np.mean(field[size[32:] < 0.3] ** 2))

    def ensemble(start):
        run(f"train {TINY} --samples 8 --crop 32 --rate 1e-9 --epochs 1 --train ..27 --valid 28..31 "
            f"--mean-map no --theta-start {start} > m", stream, tmp_path)
        drawing = "svt-select --time 32.. | infer --model m | condsim --model m --members 8 --spread 1"
        return decode(run(drawing, stream, tmp_path))[1]

    data = ensemble("flow")
    assert 2 < contrast(data["sd"]) < 1.2 * contrast(data["estimate"] - data["truth"])
    assert contrast(ensemble("isotropic")["sd"]) < 1.3


@pytest.mark.parametrize("steps, valid, within", [
    pytest.param(60, 30, 1.2, marks=pytest.mark.once), (16, 12, 1.5),
], ids=["a long series", "four images to validate on"])
def test_under_clouds_the_spread_is_scaled_on_gaps_and_not_on_specks(tmp_path, steps, valid, within):
    rng = np.random.default_rng(4)
    shape = (steps + 30, 20, 20)
    truth = gaussian_filter(rng.normal(size=shape), (0.7, 3, 3), mode="wrap")
    truth /= truth.std()
    # Wide clouds. Between them every other row is seen, so a group of touching cells is easy to fill.
    clear = gaussian_filter(rng.normal(size=shape), (0, 5, 5), mode="wrap") > 0
    clear[:, ::2] = False
    obs = np.where(clear, truth, np.nan)
    stream = fields(obs=obs, obs_sd=0 * obs + 0.02)
    run(f"train {TINY} --samples 8 --rate 1e-9 --epochs 1 --train ..{valid - 1} "
        f"--valid {valid}..{steps - 1} --mean-map no > m", stream, tmp_path)
    drawing = f"svt-select --time {steps}.. | infer --model m | condsim --model m --members 8"
    data = decode(run(drawing, stream, tmp_path))[1]
    ratio = np.sqrt(np.mean(data["sd"] ** 2) / np.mean((data["estimate"] - truth[steps:]) ** 2))
    assert 1 / within < ratio < within
