"""The method qg, and the networks that start from its map. tests/gradient/qg.c checks its cost."""
import functools
import re

import numpy as np
import pytest

import svt
from neural import TINY
from pipes import attempt, decode, encode, refusal, run

QUICK = "--qg-iterations 12 --qg-cell 0.8"
INFER = f"infer --method qg {QUICK}"


@functools.cache
def ocean():
    return run("qg-sim --size 32x32 --cell-km 15 --steps 44 --spin-up 150 --seed 2"
               " | obs-mask --sat nadir4 --noise 0.01 --seed 1")


def rmse(stream, truth=None):
    data = decode(stream)[1]
    return np.sqrt(np.nanmean((data["estimate"] - (data["truth"] if truth is None else truth))[8:-8] ** 2))


def waves(x, y, steps, units="m", seen=0.1, **more):
    """A slow wave, observed at random. `x` and `y` are axes in degrees."""
    t, lat, lon = np.meshgrid(np.arange(steps), y.values, x.values, indexing="ij")
    truth = 0.1 * np.sin(2 * np.pi * (lon / 4 + t / 200)) * np.cos(2 * np.pi * lat / 5)
    obs = np.where(np.random.default_rng(0).random(truth.shape) < seen, truth, np.nan)
    data = {"truth": truth, "obs": obs, "obs_sd": 0 * obs + 0.005, **more}
    variables = {name: svt.Variable("time,y,x" if np.ndim(a) == 3 else "y,x", units=units)
                 for name, a in data.items()}
    return svt.Header(x, y, svt.Axis(steps, 19000.5), variables, "geographic", "standard"), data


def small_box(latitude=35, steps=20, **options):
    return waves(svt.Axis(12, -60, 0.25), svt.Axis(12, latitude, 0.25), steps, **options)


@pytest.mark.once
def test_the_usual_effort_comes_near_the_map_and_the_members_of_a_long_descent():
    members = "condsim --method qg --members 2 --spread 1"
    usual, long = (run(f"infer --method qg --spread 1 {more} | {members}", ocean())
                   for more in ("", "--qg-coarse 1 --qg-iterations 250"))
    assert rmse(usual) < 1.05 * rmse(long)
    found, expected = ((data["members"] - data["estimate"][:, None])[8:-8]
                       for data in (decode(usual)[1], decode(long)[1]))
    assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.85
    for axis in 0, 2, 3:
        assert np.diff(found, axis=axis).std() == pytest.approx(np.diff(expected, axis=axis).std(), rel=0.15)


@pytest.mark.once
def test_it_beats_kriging_and_knows_which_way_the_flow_turns():
    infer = "infer --method qg --qg-iterations 60"
    error = rmse(run(infer, ocean()))
    assert error < 0.9 * rmse(run("infer --method gauss", ocean()))
    # With the other sign the field has the same covariance, and breaks the dynamics.
    header, data = decode(ocean())
    flipped = {**data, "obs": -data["obs"], "truth": -data["truth"]}
    assert error < 0.9 * rmse(run(infer, encode(header, flipped)))


FIXED = " ".join(f"--qg-{name}" for name in (
    "length 55", "deep 0.3", "radius 1", "signal 1.8", "large 0.01", "time 2", "deep-length 100",
    "deep-time 10", "large-length 500", "pass-error 0.01", "mean-flow 0.1", "smoothness 3",
    "iterations 30", "cell 0.6"))


def test_a_search_that_gains_nothing_clear_ends_in_its_first_round(tmp_path):
    header, data = small_box(steps=40)
    data["truth"] = data["truth"] + np.random.default_rng(1).normal(0, 1, data["truth"].shape)
    run("train --method qg --valid 20.. --log log.csv > model", encode(header, data), tmp_path)
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 2
    assert float(svt.load(tmp_path / "model")[0].attributes["qg_smoothness"]) == 3


def test_training_finds_a_period_that_is_shorter_than_the_default(tmp_path):
    header, data = small_box(steps=30, seen=0.5)
    pulse = sum(np.cos(2 * np.pi * np.arange(30) / period) for period in (3.3, 6))[:, None, None]
    data.update(truth=pulse * data["truth"], obs=pulse * data["obs"])
    stream = encode(header, data)
    options = FIXED.replace("time 2", "time 0.3").replace("large 0.01", "large 1e-5")
    run(f"train --method qg {options} --qg-model-error 10 --qg-noise 0.05 --valid 15.. --epochs 1 > model",
        stream, tmp_path)
    assert float(svt.load(tmp_path / "model")[0].attributes["qg_period"]) < 3.3
    tuned, usual = (rmse(run(f"infer --model model {more}", stream, tmp_path))
                    for more in ("", "--qg-period 4.5"))
    assert tuned < 0.5 * usual


@pytest.mark.once
def test_training_lowers_the_error_and_calibrates_the_members(tmp_path):
    run(f"train --method qg {FIXED} --qg-period 4.5 --train 0..21 --valid 22..43 --epochs 1 > model", ocean(),
        tmp_path)
    drawn = run("infer --model model | condsim --model model --members 8", ocean(), tmp_path)
    untuned = run("infer --model model --qg-model-error 0.14 --qg-noise 0.25", ocean(), tmp_path)
    assert rmse(drawn) < 0.99 * rmse(untuned)
    data = decode(drawn)[1]
    error = data["estimate"] - data["truth"]
    assert 0.75 < np.sqrt(np.mean(data["sd"] ** 2) / np.mean(error ** 2)) < 1.25
    seen = np.isfinite(data["obs"])
    assert data["sd"][seen].mean() < 0.85 * data["sd"][~seen].mean()


def test_the_members_spread_more_in_a_fast_current():
    mdt = 0.4 * np.tanh((np.arange(24) - 18) / 2)[:, None] * np.ones(12)
    sea = encode(*waves(svt.Axis(12, -60, 0.25), svt.Axis(24, 35, 0.25), 10, mdt=mdt))
    stream = run(f"{INFER} --spread 1", sea)
    flat, steep = (decode(run(f"condsim --members 2 --qg-contrast {power}", stream))[1]["sd"]
                   for power in (0, 0.3))
    assert steep[:, 17:20].mean() / flat[:, 17:20].mean() > 1.3 * steep[:, :8].mean() / flat[:, :8].mean()


@pytest.mark.parametrize("latitude", [-1.5, -50, 86.5])
def test_it_maps_the_equator_the_south_and_the_pole(latitude):
    header, data = small_box(latitude)
    if latitude > 80:  # there the wave in longitude is 15 km long
        zonal = np.broadcast_to(0.1 * np.cos(2 * np.pi * header.y.values / 5)[:, None], data["obs"].shape)
        data.update(truth=zonal, obs=zonal + 0 * data["obs"])
    assert rmse(run(INFER, encode(header, data))) < 0.5 * data["truth"].std()


def test_land_stays_missing_and_its_values_count_for_nothing():
    mask = np.ones((12, 12))
    mask[3:7, 4:] = 0
    header, data = small_box(mask=mask)
    first = decode(run(f"{INFER} | condsim --members 2", encode(header, data)))[1]
    data["obs"][:, mask == 0], data["obs_sd"][:, mask == 0] = 0.3, 0.01
    for name in "estimate", "sd":
        assert (np.isnan(first[name]) == (mask == 0)).all()
    np.testing.assert_array_equal(first["estimate"], decode(run(INFER, encode(header, data)))[1]["estimate"])


def test_the_wide_field_does_not_take_the_eddies_of_a_quiet_sea():
    header, data = decode(ocean())
    quiet = encode(header, {name: 0.3 * values for name, values in data.items()})
    usual, unbounded = (rmse(run(f"infer --method qg --spread 1 {more}", quiet))
                        for more in ("", "--qg-large-share 100"))
    assert usual < 0.95 * unbounded


def test_centimetres_give_the_same_map():
    header, data = small_box()
    scaled = run(INFER, encode(small_box(units="cm")[0], {name: 100 * a for name, a in data.items()}))
    np.testing.assert_allclose(decode(scaled)[1]["estimate"] / 100,
                               decode(run(INFER, encode(header, data)))[1]["estimate"], atol=1e-4)


def test_a_missions_offset_is_taken_off():
    source = np.broadcast_to(np.arange(12) % 2, (20, 12, 12)) * 1.0
    header, data = small_box(obs_source=source)
    data["obs"] += 0.06 * (source - 0.5)
    stream, infer = encode(header, data), "infer --method qg --qg-iterations 40 --qg-cell 0.8"
    assert rmse(run(infer, stream)) < 0.7 * rmse(run(f"svt-select --drop obs_source | {infer}", stream))


def test_observations_count_where_they_were_taken():
    header, data = small_box(obs_dx=np.full((20, 12, 12), 0.5))
    shifted = waves(svt.Axis(12, -59.875, 0.25), header.y, 20)[1]["obs"]
    stream, infer = encode(header, {**data, "obs": shifted}), "infer --method qg --qg-iterations 40"
    assert rmse(run(infer, stream)) < 0.7 * rmse(run(f"svt-select --drop obs_dx | {infer}", stream))


def test_blocks_in_time_and_space_blend_and_shard(tmp_path):
    header, data = waves(svt.Axis(56, -60, 0.5), svt.Axis(4, 35, 0.5), 140, seen=0.2)
    (tmp_path / "obs").write_bytes(encode(header, data))
    both = f"{INFER} --threads 2 < obs | tee map | condsim --members 2 --threads 2"
    whole = decode(run(both, cwd=tmp_path))[1]
    error = (whole["estimate"] - data["truth"]) ** 2
    assert max(error.mean((1, 2)).max(), error.mean((0, 1)).max()) < 0.2 * data["truth"].var()
    shard = "--threads 1 --shard 4/4 --shard-tiles 2x1"
    part = decode(run(f"{INFER} {shard} < obs", cwd=tmp_path))[1]["estimate"]
    np.testing.assert_array_equal(part, whole["estimate"][70:, :, 28:])
    members = decode(run(f"condsim --members 1 {shard} < map", cwd=tmp_path))[1]["members"]
    np.testing.assert_array_equal(members[:, 0], whole["members"][70:, 0, :, 28:])


def test_idle_threads_draw_the_same_members_of_the_last_block():
    header, data = waves(svt.Axis(8, -60, 0.5), svt.Axis(4, 35, 0.5), 240, seen=0.2)
    mapped = run(f"{INFER} --spread 1", encode(header, data))
    alone, helped = (run(f"condsim --members 8 --spread 1 --threads {count}", mapped) for count in (1, 2))
    assert alone == helped


@pytest.mark.parametrize("rows, steps", [(24, 40), (25, 41)])
def test_the_folded_sums_of_the_wide_kernels_are_the_plain_ones(rows, steps):
    header, data = waves(svt.Axis(24, -60, 0.25), svt.Axis(rows, 35, 0.25), steps, seen=0.1)
    command = "infer --method qg --qg-iterations 10 --spread 1"
    plain, wide = (decode(run(isa + command, encode(header, data)))[1]["estimate"]
                   for isa in ("SPDEVAR_ISA=portable ", ""))
    np.testing.assert_allclose(wide, plain, rtol=0, atol=1e-3 * plain.std())


def assert_sees_no_later_observation(command, header, data, cwd=None):
    before = decode(run(command, encode(header, data), cwd))[1]["estimate"]
    data["obs"][6:] += 0.02
    after = decode(run(command, encode(header, data), cwd))[1]["estimate"]
    np.testing.assert_array_equal(before[:8], after[:8])
    assert np.abs(before[8] - after[8]).max() > 1e-3


def test_a_lead_sees_no_later_observation():
    header, data = small_box(steps=10)
    refusal(f"{INFER} --lead 2", encode(header, {**data, "obs": data["obs"] * np.nan}))
    first = decode(run(f"{INFER} --lead 2 | condsim --members 2", encode(header, data)))[1]
    np.testing.assert_allclose(first["estimate"][:2], np.nanmean(data["obs"][0]), atol=1e-6)
    assert (first["sd"][:2] > 0).all()
    assert_sees_no_later_observation(f"{INFER} --lead 2 --no-guard", header, data)


def test_a_wild_value_is_dropped():
    header, data = small_box()
    data["obs"][9, 5, 5] = np.nan
    clean = decode(run(INFER, encode(header, data)))[1]["estimate"]
    data["obs"][9, 5, 5], data["obs_sd"][9, 5, 5] = -999, 0.01
    outcome = attempt(INFER, encode(header, data))
    assert b"dropped 1 wild value" in outcome.stderr
    np.testing.assert_array_equal(decode(outcome.stdout)[1]["estimate"], clean)


def test_the_memory_that_a_short_series_plans_for_is_two_ensembles():
    """The one block's members, and their sums. Finished steps are not held."""
    header, data = waves(svt.Axis(40, -60, 0.1), svt.Axis(40, 35, 0.1), 50)
    message = refusal("condsim --members 1000000", run(INFER, encode(header, data)))
    planned = float(re.search(r"needs about (\S+) GB", message)[1]) * 1e9
    assert planned / (4e6 * data["truth"].size) == pytest.approx(2, rel=0.1)


def test_it_refuses_what_is_not_a_height_on_a_globe():
    assert "--method fit" in refusal(INFER, encode(*small_box(units="degC")))
    header, data = small_box()
    header.grid = "plane"
    assert "longitudes" in refusal(INFER, encode(header, data))
    training = f"train {TINY} --first-guess qg --train 0..9 --valid 10..19"
    assert "first guess qg" in refusal(training, encode(header, data))


NETWORK = f"train --method 4dvarnet {TINY} --mean-map no --train 0..29 --valid 30..43 --epochs 1"


@pytest.mark.parametrize("drop", ["", "svt-select --drop truth |"])
@pytest.mark.once
def test_a_network_on_the_map_of_qg_beats_one_on_kriging(tmp_path, drop):
    errors = {}
    for guess in "qg", "kriging":
        minutes = "--minutes 0.001" if guess == "qg" else ""
        run(f"{drop} {NETWORK} {minutes} --first-guess {guess} > {guess}", ocean(), tmp_path)
        errors[guess] = rmse(run(f"infer --model {guess}", ocean(), tmp_path))
    assert errors["qg"] == pytest.approx(rmse(run("infer --method qg", ocean())), rel=0.05)
    assert errors["qg"] < 0.9 * errors["kriging"]


def test_fine_tuning_without_a_truth_takes_qg_back_to_the_options_for_real_tracks(tmp_path):
    stream, train = encode(*small_box(steps=44)), f"{NETWORK} --minutes 0.001"
    header, statics = decode(run(f"{train} --first-guess qg", stream))
    default = float(header.attributes["qg_noise"])
    header.attributes["qg_noise"] = str(default / 20)
    (tmp_path / "simulated").write_bytes(encode(header, statics))
    for drop, expected in ("", default / 20), ("svt-select --drop truth |", default):
        tuned = decode(run(f"{drop} {train} --from simulated --fine-tune", stream, tmp_path))[0]
        assert float(tuned.attributes["qg_noise"]) == pytest.approx(expected)


def test_such_a_network_shards_and_forecasts(tmp_path):
    header, data = small_box(steps=130)
    run(f"{NETWORK} --minutes 0.001 --first-guess qg > model", encode(header, data), tmp_path)
    whole = decode(run("infer --model model", encode(header, data), tmp_path))[1]["estimate"]
    part = decode(run("infer --model model --shard 2/2", encode(header, data), tmp_path))[1]["estimate"]
    np.testing.assert_array_equal(part, whole[65:])
    forecast = "infer --model model --lead 2 --no-guard"
    assert_sees_no_later_observation(forecast, *small_box(steps=10), tmp_path)
