"""The spread is scaled where and when it is used, for every method (docs/spread.md)."""
import json
import os
import subprocess

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import svt
from neural import TINY
from pipes import attempt, decode, encode, fields, refusal, run

GAUSS = "infer --method gauss --scales 4,4,3 --no-guard"


def eddies(shape, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), (1.5, 2, 2), mode="wrap")
    return field / field.std()


def observed(truth, share=0.12, seed=1):
    random = np.random.default_rng(seed)
    return np.where(random.random(truth.shape) < share, truth + random.normal(0, 0.02, truth.shape), np.nan)


def stream_of(truth, obs):
    return fields(truth=truth, obs=obs, obs_sd=0 * obs + 0.02)


def held(data, where=np.s_[:], sd="sd"):
    return np.mean((abs(data["estimate"] - data["truth"]) < 1.645 * data[sd])[where])


@pytest.mark.parametrize("command", [
    GAUSS,
    pytest.param("infer --method miost --no-guard | condsim --members 12 --no-guard",
                 marks=pytest.mark.once)])
def test_the_interval_holds_in_a_quiet_season_and_in_a_stormy_one(command):
    truth = eddies((170, 16, 16)) * np.interp(np.arange(170), [70, 100], [1, 4])[:, None, None]
    data = decode(run(command, stream_of(truth, observed(truth))))[1]
    assert 0.84 < held(data, np.s_[:50]) < 0.98 and 0.84 < held(data, np.s_[120:]) < 0.98
    assert data["sd"][120:].mean() / data["sd"][:50].mean() == pytest.approx(4, rel=0.3)


def test_it_holds_in_a_quiet_sea_and_in_an_energetic_one():
    detail = gaussian_filter(np.random.default_rng(3).normal(size=(40, 12, 96)), 0.8)
    truth = (eddies(detail.shape) + detail) * np.interp(np.arange(96), [36, 60], [1, 4])
    stream = stream_of(truth, observed(truth))
    scaled, plain = (decode(run(GAUSS + option, stream))[1] for option in ("", " --spread 1"))
    quiet, energetic = np.s_[..., :24], np.s_[..., 72:]
    assert held(scaled, quiet) > 0.84 and 0.84 < held(scaled, energetic) < 0.96
    assert held(plain, energetic) < 0.8
    assert 2.5 < scaled["sd"][energetic].mean() / scaled["sd"][quiet].mean() < 5
    np.testing.assert_array_equal(scaled["estimate"], plain["estimate"])


def test_far_from_the_observations_sd_is_about_the_fields_own():
    truth = 0.9 * np.random.default_rng(0).normal(size=(8, 12, 60))
    obs = np.where(np.arange(60) < 16, observed(truth, 0.5), np.nan)
    mapped = run("infer --method gauss --scales 2,2,1 --signal 0.3 --noise 0.001", stream_of(truth, obs))
    sd = decode(mapped)[1]["sd"][..., 30:]
    assert sd.min() > 0.6 and sd.max() == pytest.approx(np.nanstd(obs), rel=0.15)


def test_the_trial_is_the_map_without_the_withheld_observations_and_gives_the_score():
    truth = eddies((30, 12, 12))
    obs = observed(truth, 0.3)
    command = f"{GAUSS} --signal 1 --mean 0"
    mapped = run(f"{command} --withheld", stream_of(truth, obs))
    header, data = decode(mapped)
    hidden = np.isfinite(data["withheld_estimate"])
    assert 0.12 < hidden.sum() / np.isfinite(obs).sum() < 0.4
    without = decode(run(f"{command} --spread 1", stream_of(truth, np.where(hidden, np.nan, obs))))[1]
    np.testing.assert_allclose(data["withheld_estimate"][hidden], without["estimate"][hidden], atol=1e-6)
    scores = json.loads(run("score --withheld --by gap --json", mapped))
    errors = (without["estimate"] - obs)[hidden]
    assert (scores["values"], scores["missing"]) == (hidden.sum(), 0)
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean(errors ** 2)), rel=1e-4)
    assert scores["coverage90"] == pytest.approx(np.mean(abs(errors) <= 1.6449 * data["withheld_sd"][hidden]))
    assert "0" not in [group["gap"] for group in scores["by_gap"]]
    assert "infer --withheld" in refusal("svt-select --drop 'withheld_*' | score --withheld", mapped)
    assert "--spread" in refusal(f"{command} --withheld --spread 1", mapped, status=2)


def test_members_take_the_sd_of_the_map_unless_the_prior_is_the_users():
    stream = run("spde-sim --size 14x14 --steps 12 --kappa 0.6 | obs-mask --random 0.2 --noise 0.02 "
                 "| infer --sd")
    header, data = decode(stream)
    assert "infer_spread" not in header.attributes
    header.attributes["infer_spread"] = "withheld"
    wanted = data["sd"] * np.linspace(1, 6, 12)[:, None, None]
    marked = encode(header, {**data, "sd": wanted})
    for command, expected in (("", wanted), ("spde-precision |", data["sd"])):
        sd = decode(run(f"{command} condsim --members 40", marked))[1]["sd"]
        np.testing.assert_allclose(sd.mean((1, 2)), expected.mean((1, 2)), rtol=0.1)
    given, exact = (decode(run(command, source))[1]["members"] - data["estimate"][:, None]
                    for command, source in (("condsim --members 3 --spread 2", marked),
                                            ("condsim --members 3", stream)))
    np.testing.assert_allclose(given, 2 * exact, atol=1e-6)


@pytest.mark.parametrize("gap", [np.s_[35:65], np.s_[20:80], np.s_[35:65, :, :48]],
                         ids=["a month", "two months", "a month in half the sea"])
def test_a_long_gap_is_bridged_by_the_season_and_the_spread_grows_in_it(gap):
    truth = 0.3 * eddies((100, 6, 72)) + 4 * np.sin(np.arange(100) / 58 - 0.4)[:, None, None]
    obs = observed(truth, 0.5)
    obs[gap] = np.nan
    data = decode(run(f"{GAUSS} --mean 0", stream_of(truth, obs)))[1]
    west = (data["estimate"] - truth)[..., :12].mean((1, 2))
    assert abs(west).max() < 1.2 and abs(np.diff(west)).max() < 0.5
    assert held(data, np.s_[35:65, :, :12]) > 0.8 and data["sd"][50, :, :12].min() > 3 * data["sd"][5].mean()


def test_an_older_model_keeps_its_map_in_a_gap_and_says_how_wrong_it_is(tmp_path):
    truth = 0.3 * eddies((60, 8, 8)) + np.linspace(0, 8, 60)[:, None, None]
    obs = observed(truth, 0.5)
    obs[35:55] = np.nan
    header, model = decode(run("train --method gauss --quiet --epochs 1 --train ..9 --valid 10..19",
                               stream_of(truth, obs)))
    errors = {}
    for version in "12":
        header.attributes["model_version"] = version
        (tmp_path / "m").write_bytes(encode(header, model))
        data = decode(run("infer --model m --no-guard", stream_of(truth, obs), tmp_path))[1]
        errors[version] = abs(data["estimate"] - truth)[45].mean()
        assert held(data, np.s_[35:55]) > 0.8
    assert errors["1"] > 3 and errors["2"] < 0.7


def globe(columns, obs):
    header = svt.Header(svt.Axis(columns, 0, 360 / columns), svt.Axis(obs.shape[1], 0, 1),
                        svt.Axis(len(obs), 0), {"obs": svt.Variable("time,y,x")}, "geographic", "standard")
    return encode(header, {"obs": obs})


@pytest.mark.once
@pytest.mark.parametrize("shape, options, count, tiles", [
    ((260, 6, 6), "--method miost", 4, "1x1"), ((12, 4, 240), "--method gauss --scales 4,3,3", 3, "3x1"),
    ((44, 4, 4), "--method miost --lead 2", 2, "1x1")])
def test_shards_that_are_smaller_than_the_means_give_the_same_bytes(tmp_path, shape, options, count, tiles):
    obs = observed(eddies(shape), 0.2)
    obs[120:150] = np.nan
    (tmp_path / "in").write_bytes(globe(shape[2], obs) if tiles != "1x1" else fields(obs=obs))
    command = f"infer {options} --withheld < in"
    parts = run(f"for k in $(seq {count}); do {command} --shard $k/{count} --shard-tiles {tiles} > part$k "
                "|| exit; done; svt-cat part?", cwd=tmp_path)
    assert parts == run(command, cwd=tmp_path)


def test_the_scale_reaches_across_the_seam():
    truth = eddies((30, 6, 180)) * np.where(np.arange(180) < 20, 8, 1)
    sd = decode(run(f"{GAUSS}", globe(180, observed(truth, 0.2))))[1]["sd"].mean((0, 1))
    assert sd[-1] == pytest.approx(sd[0], rel=0.2) and sd[0] > 2 * sd[100]


@pytest.mark.once
def test_a_forecast_is_scaled_on_the_past_alone():
    truth = eddies((30, 6, 6))
    obs = observed(truth, 0.3)
    changed = obs * np.where(np.arange(30) < 20, 1, 3)[:, None, None]
    first, second = (decode(run("infer --method miost --lead 2 --no-guard", stream_of(truth, values)))[1]
                     for values in (obs, changed))
    np.testing.assert_array_equal(first["sd"][:22], second["sd"][:22])
    assert (second["sd"][25:] > first["sd"][25:]).all() and 0.8 < held(first, np.s_[8:]) < 0.98


def test_the_map_comes_out_before_the_input_has_ended():
    stream = fields(obs=observed(eddies((600, 8, 8)), 0.3))
    with subprocess.Popen(GAUSS.split(), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as process:
        process.stdin.write(stream[:len(stream) // 3])
        process.stdin.flush()
        written = 0
        while written < 30 * 3 * 4 * 64:
            written += len(part := os.read(process.stdout.fileno(), 1 << 16))
            assert part
        process.kill()


@pytest.mark.parametrize("method", [
    "gauss", "miost", "fit --alpha 2 --noise-alpha 0", f"two-step {TINY}"])
@pytest.mark.parametrize("gap", [np.s_[8:102], np.s_[102:118]], ids=["in the training", "in the validation"])
@pytest.mark.once
def test_a_gap_does_not_stop_the_learning(method, gap):
    obs = observed(eddies((120, 6, 6)), 0.5)
    obs[gap] = np.nan
    stream = fields(obs=obs, obs_sd=0 * obs + 0.02)
    outcome = attempt(f"train --method {method} --minutes 0.001 --train ..99 --valid 100..", stream)
    assert outcome.returncode == 0, outcome.stderr
    assert decode(outcome.stdout)[0].attributes["method"] == method.split()[0]


def test_errors_that_are_overstated_beside_a_shore_do_not_narrow_the_interval():
    truth = eddies((40, 16, 16))
    obs = observed(truth)
    stream = fields(truth=truth, obs=obs, obs_sd=0 * obs + np.where(np.arange(16) < 3, 4, 0.02))
    assert held(decode(run(GAUSS, stream))[1], np.s_[..., 5:]) > 0.84
