"""The installed model sea-level, its covariate, and training a model of its kind."""
import functools
import pathlib
import signal
import subprocess
import time

import numpy as np
import pytest
from pytest import approx

import svt
from pipes import attempt, decode, encode, refusal, run

INFER = "infer --model sea-level --spread 1"
SMALL = "train --quiet --iterations 2 --channels 16 --crop 16 --train 0..47 --valid 48.."


@functools.cache
def ocean():
    """64 days of a jet that no model has seen, on cells of 20 km, under two altimeters."""
    return run("qg-sim --preset jet --sst --size 32x32 --cell-km 20 --substeps 36 --steps 64 --seed 7"
               " --spin-up 120 --box -64,-56.7,35,40.8 | obs-mask --sat jason,sentinel3a --noise 0.01")


def changed(**variables):
    """The ocean with other values of some variables; None drops one."""
    header, data = decode(ocean())
    for name, values in variables.items():
        if values is None:
            del header.variables[name], data[name]
        else:
            data[name] = values
    return encode(header, data)


@functools.cache
def mapped(stream):
    return decode(run(INFER, stream))[1]


def rmse(data, name="estimate"):
    return np.sqrt(np.mean((data[name] - data["truth"]) ** 2))


@pytest.mark.once
def test_the_installed_model_beats_its_first_guess_and_gains_from_the_temperature():
    plain, seeing = mapped(changed(covariate=None)), mapped(ocean())
    qg = decode(run("infer --method qg --spread 1", changed(covariate=None)))[1]
    np.testing.assert_allclose(plain["first_guess"], qg["estimate"], atol=1e-6)
    assert rmse(plain) < 0.96 * rmse(qg) and rmse(seeing) < 0.93 * rmse(plain)


@pytest.mark.parametrize("noise, closer", [(0.005, True), (0.05, False)])
@pytest.mark.once
def test_the_first_guess_follows_clean_observations_more_closely(noise, closer):
    observe = f"svt-select --time 0..29 --var truth | obs-mask --sat nadir4,swot --noise {noise}"
    stream = run(observe, ocean())
    ratio = rmse(mapped(stream), "first_guess") / rmse(decode(run("infer --method qg --spread 1", stream))[1])
    assert ratio < 0.95 if closer else ratio == approx(1)


@pytest.mark.once
def test_the_level_units_sign_and_mean_map_of_a_covariate_do_not_matter():
    temperature = decode(ocean())[1]["covariate"]
    other = mapped(changed(covariate=300 - 1.8 * (temperature - temperature.mean(0))))
    gain = np.std(mapped(ocean())["estimate"] - mapped(changed(covariate=None))["estimate"])
    assert np.std(other["estimate"] - mapped(ocean())["estimate"]) < 0.01 * gain


@pytest.mark.parametrize("value", [np.nan, 3.0, "noise"])
@pytest.mark.once
def test_a_covariate_that_tells_nothing_changes_nothing(value):
    shape = decode(ocean())[1]["covariate"].shape
    covariate = np.random.default_rng(0).normal(size=shape) if value == "noise" else np.full(shape, value)
    result = attempt(INFER, changed(covariate=covariate))
    assert b"covariate is not used" in result.stderr
    assert (decode(result.stdout)[1]["estimate"] == mapped(changed(covariate=None))["estimate"]).all()


@pytest.mark.once
def test_cloudy_images_with_days_absent_still_help():
    images = decode(ocean())[1]["covariate"].copy()
    clear = np.random.default_rng(0).random((len(images), 4, 4)) > 0.4
    images[~clear.repeat(8, 1).repeat(8, 2)] = images[10:14] = np.nan
    assert rmse(mapped(changed(covariate=images))) < 0.97 * rmse(mapped(changed(covariate=None)))


@pytest.mark.once
def test_the_south_is_the_mirror_of_the_north_and_centimetres_are_as_metres():
    header, data = decode(ocean())
    header.y = svt.Axis(header.y.count, -header.y.values[-1], header.y.step)
    data = {name: values[:, ::-1] * (1 if name == "covariate" else 100) for name, values in data.items()}
    for name in "truth", "obs", "obs_sd":
        header.variables[name].units = "cm"
    north, south = mapped(ocean()), mapped(encode(header, data))
    assert rmse(south) / 100 == approx(rmse(north), rel=0.02)
    for name, factor in ("sd", 100), ("theta_m1", 1), ("theta_m2", -1):
        assert np.std(south[name][:, ::-1] / factor - north[name]) < 0.25 * np.std(north[name])


def test_members_are_draws_of_theta_about_the_estimate_and_spread_as_the_sd():
    stream = run("infer --model sea-level", ocean())
    sd = decode(stream)[1]["sd"]
    data = decode(run("condsim --model sea-level --members 24 | spde-scales", stream))[1]
    inner = np.s_[10:, ..., 4:-4, 4:-4]
    errors = (data["members"] - data["estimate"][:, None])[inner]
    assert errors.std() == approx(np.sqrt(np.mean(sd[inner] ** 2)), rel=0.07)
    assert np.std(errors.std(1) / sd[inner]) < 0.2  # 24 members give 0.15
    np.testing.assert_array_equal(data["theta_tau"], decode(stream)[1]["theta_tau"])
    assert abs(errors.mean()) < 0.1 * errors.std()
    assert 25 < np.median(data["range_long"]) < 150 and 1.5 < np.median(data["lifetime"]) < 15
    assert np.corrcoef(sd.ravel(), abs(data["estimate"] - data["truth"]).ravel())[0, 1] > 0.25


def test_shards_and_threads_give_the_same_bytes_and_a_forecast_sees_no_later_value():
    header, data = decode(run("svt-select --box -62,-59,36,39", ocean()))
    whole = decode(run(f"{INFER} --threads 1", encode(header, data)))[1]
    part = decode(run(f"{INFER} --threads 3 --shard 2/2", encode(header, data)))[1]
    for name in "estimate", "sd", "theta_kappa":
        np.testing.assert_array_equal(part[name], whole[name][32:])
    forecast = f"svt-select --time 0..15 | {INFER} --lead 2 --no-guard"
    before = decode(run(forecast, encode(header, data)))[1]["estimate"]
    data["obs"], data["covariate"] = data["obs"].copy(), data["covariate"].copy()
    data["obs"][11:] += 0.1
    data["covariate"][11:] *= -1
    after = decode(run(forecast, encode(header, data)))[1]["estimate"]
    np.testing.assert_array_equal(after[:13], before[:13])
    assert (after[13:] != before[13:]).any()


@pytest.mark.once
@pytest.mark.parametrize("training, most", [
    (f"{SMALL} --examples qg.svt", 0.96),
    (f"svt-select --drop truth | {SMALL}", 0.99),
], ids=["truth", "passes"])
def test_a_new_network_learns_what_qg_misses(training, most, tmp_path):
    """With a truth, and from withheld passes alone. A network that did nothing would fail."""
    run("infer --method qg --spread 1 > qg.svt", ocean(), tmp_path)
    run(f"{training} --epochs 1 --samples 400 > model", ocean(), tmp_path)
    data = decode(run("infer --model model --spread 1", ocean(), tmp_path))[1]
    assert rmse(data) < most * rmse(data, "first_guess")


@pytest.mark.once
def test_fine_tuning_keeps_only_what_is_better(tmp_path):
    tune = "train --from sea-level --fine-tune --train 0..47 --valid 48.. --crop 16 --epochs 1 --samples 8"
    result = attempt(f"{tune} --rate 20 > spoilt", ocean(), tmp_path)
    assert result.returncode == 0 and b"its weights are kept" in result.stderr
    kept = decode(run("infer --model spoilt --spread 1", ocean(), tmp_path))[1]
    np.testing.assert_array_equal(kept["estimate"], mapped(ocean())["estimate"])
    run(f"{SMALL} --epochs 1 --samples 2 > raw", changed(truth=None), tmp_path)
    result = attempt(f"{tune} --from raw --samples 60 --rate 0.02 > tuned", ocean(), tmp_path)
    assert result.returncode == 0 and b"are kept" not in result.stderr
    raw, tuned = (decode((tmp_path / name).read_bytes())[1]["weights"] for name in ("raw", "tuned"))
    assert (raw != tuned).any()


def test_a_killed_training_resumes_to_the_same_bytes_on_other_threads(tmp_path):
    (tmp_path / "in").write_bytes(changed(truth=None))
    command = f"{SMALL} --channels 4 --epochs 6 --samples 4 in"
    whole = run(f"{command} --threads 1", cwd=tmp_path)
    with subprocess.Popen(f"exec {command} --checkpoint course", shell=True, cwd=tmp_path,
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / "course").exists():
            time.sleep(0.002)
        process.send_signal(signal.SIGKILL)
    assert run(f"{command} --checkpoint course --threads 3", cwd=tmp_path) == whole
    assert "other options or data" in refusal(f"{command} --checkpoint course --seed 1", cwd=tmp_path)


def test_refusals(tmp_path):
    assert "--preset cpu" in refusal("train --preset eddies --window 5", ocean(), 2)
    assert "--hop has no use" in refusal(f"{INFER} --hop 2", ocean(), 2)
    assert "make it with infer" in refusal("condsim --model sea-level", ocean())
    (tmp_path / "raw").write_bytes(ocean())
    assert "raw: is no map of qg" in refusal(f"{SMALL} --examples raw", ocean(), cwd=tmp_path)
    header, data = decode(ocean())
    header.variables["obs"].units = "K"
    assert "height of the sea" in refusal(INFER, encode(header, data))
    assert b"covariate is not used" in attempt("infer --method gauss --spread 1", ocean()).stderr


@pytest.mark.once
def test_where_a_model_clearly_does_harm_the_map_is_its_first_guess(tmp_path):
    header, statics = svt.load(pathlib.Path(__file__).parents[2] / "models/sea-level.model")
    weights = statics["weights"]
    statics["weights"] = weights + np.random.default_rng(0).normal(0, 0.4, weights.shape).astype("f4")
    (tmp_path / "bad").write_bytes(encode(header, statics))
    unchecked = decode(run("infer --model bad --spread 1", ocean(), tmp_path))[1]
    assert rmse(unchecked) > 1.5 * rmse(unchecked, "first_guess")
    result = attempt("infer --model bad", ocean(), tmp_path)
    checked = decode(result.stdout)[1]
    assert b"the map is that guess" in result.stderr and rmse(checked) < 1.05 * rmse(checked, "first_guess")
    assert rmse(decode(run("infer --model sea-level", ocean()))[1]) < 1.02 * rmse(mapped(ocean()))


@pytest.mark.parametrize("date, known", [("2022-06-01", True), ("2023-06-01", False)])
def test_the_first_guess_is_judged_on_the_days_that_the_model_learned_from(date, known):
    header, data = decode(run("svt-select --time 0..23", ocean()))
    day = (np.datetime64(date) - np.datetime64("1970-01-01")).astype(float)
    header.time = svt.Axis(24, day, 1)
    stream = encode(header, data)
    ours, qgs = (decode(run(f"infer {how} --withheld", stream))[1]["withheld_estimate"]
                 for how in ("--model sea-level", "--method qg"))
    correction = np.nanstd(mapped(stream)["estimate"] - mapped(stream)["first_guess"])
    assert (np.nanstd(ours - qgs) < 0.3 * correction) == known


def test_a_model_keeps_the_days_of_the_passes_that_it_learned_from():
    tuned = run("train --quiet --from sea-level --fine-tune --epochs 1 --samples 2 --crop 16 --train 0..15"
                " --valid 16..23", changed(truth=None))
    days = [float(decode(tuned)[0].attributes[f"learned_{end}_day"]) for end in ("first", "last")]
    assert days == [decode(ocean())[0].time.values[0], 19296]
