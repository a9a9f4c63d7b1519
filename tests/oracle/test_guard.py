"""The guard on observations (docs/guard.md). A dropped value must leave the very result of a missing one."""
import functools
import re

import numpy as np
import pytest

import svt
from neural import TINY, ocean
from pipes import attempt, decode, encode, fields, refusal, run

PERIODS = "--train 0..9 --valid 10..15 --epochs 1 --threads 1"
TRAINING = {
    "two-step": f"train {TINY} --mean-map no {PERIODS}".replace("--samples 32", "--samples 8"),
    "gauss": f"train --method gauss --quiet {PERIODS}",
    "fit": f"train --method fit --quiet --alpha 2 --noise-alpha 0 --knot-spacing 0 --mean-map no "
           f"--likelihood-only {PERIODS}",
}
# In the first step, the training period, and the validation period, which also calibrates the spread.
WILD = {(0, 2, 3): -999, (9, 4, 4): 9.97e36, (12, 3, 8): 40, (13, 7, 2): -32768}
MEMBERS = "| condsim --members 2"
MAPPING = {
    "exact": f"spde-precision --kappa 0.5 | infer {MEMBERS}",
    "gauss without a model": "infer --method gauss",
    "gauss": "infer --model gauss",
    "fit": f"infer --model fit {MEMBERS} --model fit",
    "two-step": f"infer --model two-step {MEMBERS} --model two-step",
    "a shard": "infer --model two-step --tile 8 --shard 4/4 --shard-tiles 2x1",
}


@functools.cache
def small_ocean(truth=True):
    return run("svt-select --time ..15 --box 0,8,0,7" + ("" if truth else " --drop truth"), ocean())


def ocean_with(changes, names=("obs",), truth=True):
    header, data = decode(small_ocean(truth))
    for place, value in changes.items():
        data["obs_sd"][place] = 0.02
        for name in names:
            data[name][place] = value
    return encode(header, data)


def dropped(outcome, name="obs"):
    assert outcome.returncode == 0, outcome.stderr
    message = outcome.stderr.decode()
    count = re.search(rf"dropped (\d+) wild values? of {name}, such as .* --no-guard", message)
    return int(count[1]) if count else 0


def assert_same_results(first, second):
    first, second = decode(first)[1], decode(second)[1]
    for name in {"estimate", "sd", "members"} & set(first) | {"estimate"}:
        np.testing.assert_array_equal(first[name], second[name], name)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for method, command in TRAINING.items():
        run(f"{command} > {method}", small_ocean(), folder)
    return folder


@pytest.mark.parametrize("method", MAPPING)
def test_wild_values_reach_no_map(models, method):
    outcome = attempt(MAPPING[method], ocean_with(WILD), models)
    assert dropped(outcome) == len(WILD) and b"9.97e+36 at step 9, cell x=4, y=4" in outcome.stderr
    assert_same_results(outcome.stdout, run(MAPPING[method], ocean_with(dict.fromkeys(WILD, np.nan)), models))


@pytest.mark.parametrize("names", [("obs", "truth"), ("obs",)], ids=["with truth", "without"])
@pytest.mark.parametrize("method", TRAINING)
def test_wild_values_reach_no_model_and_no_calibration(method, names):
    outcome, clean = (attempt(TRAINING[method], ocean_with(changes, names, "truth" in names))
                      for changes in (WILD, dict.fromkeys(WILD, np.nan)))
    assert all(dropped(outcome, name) == len(WILD) and dropped(clean, name) == 0 for name in names)
    assert outcome.stdout == clean.stdout


@pytest.mark.parametrize("command", [*MAPPING.values(), *TRAINING.values()])
def test_what_is_no_measurement_is_refused(models, command):
    for name, value, words in (("obs", np.inf, "obs is infinite"), ("obs_sd", -0.01, "obs_sd is -0.01"),
                               ("obs_sd", np.nan, "obs_sd is nan")):
        header, data = decode(ocean_with({(5, 2, 3): 0.1}))
        data[name][5, 2, 3] = value
        assert f"{words} at step 5, cell x=3, y=2" in refusal(command, encode(header, data), cwd=models)


def test_the_guard_can_be_turned_off():
    stream = ocean_with({(9, 4, 4): -999})
    outcome = attempt("infer --method gauss --scales 2,2,2 --signal 1 --noise 0 --mean 0 --no-guard", stream)
    assert dropped(outcome) == 0 and decode(outcome.stdout)[1]["estimate"][9, 4, 4] < -900
    stream = ocean_with({(9, 4, 4): -999}, ["truth"])
    model = run(f"{TRAINING['two-step']} --method 4dvarnet --no-guard", stream)
    assert float(decode(model)[0].attributes["scale"]) > 5


T, Y, X = np.mgrid[:12, :20, :24]
CALM = 0.1 * np.sin(0.5 * X + 0.4 * Y - 0.2 * T) + 0.01 * np.random.default_rng(1).normal(size=T.shape)
CHANCE = np.random.default_rng(2).random(T.shape)
KRIGING = "infer --method gauss --scales 30,30,20 --signal 0.1 --noise 0.1 --mean 0 --threads 1"


@pytest.mark.parametrize("where, fill", [
    ((T == 5) & (Y == 7), -999),
    ((T > 3) & (X > 10) & (Y > 8), 9999),
    (T < 3, 999),
    (T == 6, -9.99),
    (CHANCE < 0.7, -32768),
    (X != T, 1e20),
    (CHANCE < 0.1, np.where(X % 2, -999, -998)),
], ids=["a pass", "a cloud", "the first steps", "a whole step", "most cells", "all but a track", "two fills"])
def test_runs_of_fill_values_go(where, fill):
    outcome = attempt(KRIGING, fields(obs=np.where(where, fill, CALM)))
    assert dropped(outcome) == where.sum()
    assert_same_results(outcome.stdout, run(KRIGING, fields(obs=np.where(where, np.nan, CALM))))


@pytest.mark.parametrize("fill", [-999, 999])
def test_a_fill_value_in_a_constant_field_goes(fill):
    assert dropped(attempt(KRIGING, fields(obs=np.where(CHANCE < 0.05, fill, 1)))) == (CHANCE < 0.05).sum()


def test_a_fill_value_in_the_error_too_goes():
    where = CHANCE < 0.01
    outcome = attempt(KRIGING, fields(obs=np.where(where, 9999, CALM), obs_sd=np.where(where, 9999, 0.01)))
    assert dropped(outcome) == where.sum() and b"9999 with obs_sd 9999" in outcome.stderr


EXTREMES = {
    "a surge on a coast": CALM + 3 * np.exp(-X / 3 - (T - 6) ** 2),
    "a surge everywhere": CALM + 1.5 * (T == 6),
    "a ring": CALM - 1.5 * np.exp(-((X - T - 5) ** 2 + (Y - 9) ** 2) / 9),
    "a front that is a step": CALM + 2 * (X > 17),
    "ice": np.maximum(CALM + 0.5 * (Y - 15), -1.8),
    "a shower on dry land": np.maximum(30 * np.exp(-((X - T - 5) ** 2 + (Y - 9) ** 2) / 9) - 2 + CALM, 0),
}


@pytest.mark.parametrize("share", [1, 0.35])
@pytest.mark.parametrize("name", EXTREMES)
def test_real_extremes_stay(name, share):
    assert dropped(attempt(KRIGING, fields(obs=np.where(CHANCE < share, EXTREMES[name], np.nan)))) == 0


def test_a_few_gaussian_values_stay():
    for seed in range(12):
        assert dropped(attempt(KRIGING, fields(obs=np.random.default_rng(seed).normal(size=(1, 3, 4))))) == 0


@pytest.mark.parametrize("method", TRAINING)
def test_values_in_other_units_get_a_warning(models, method):
    header, data = decode(small_ocean())
    assert not attempt(f"infer --model {method} --spread 1", encode(header, data), models).stderr
    header.variables["obs"].units = ""
    outcome = attempt(f"infer --model {method}", encode(header, {**data, "obs": 100 * data["obs"]}), models)
    assert outcome.returncode == 0 and b"obs has no units, and is taken to be in 'm'" in outcome.stderr
    assert method != "two-step" or b"times as much as the model expects" in outcome.stderr


def dropped_cells(stream):
    data = decode(run(f"{KRIGING} --spread 1 --dropped", stream))[1]
    gone = np.isfinite(data["dropped"])
    np.testing.assert_array_equal(data["dropped"][gone], data["obs"][gone])
    return gone


def test_a_bay_that_is_seen_every_time_stays_and_a_code_or_one_days_spike_goes():
    bay, code, spike = (Y == 0) & (X < 2), (Y == 19) & (X == 5), (T == 4) & (Y == 9) & (X == 9)
    obs = np.select([bay, code, spike], [4 + 2 * CHANCE, -499.5 + CALM, 5], 1 + CALM / 10)
    obs[bay & (T % 3 == 1)] = np.nan
    np.testing.assert_array_equal(dropped_cells(fields(obs=obs)), code | spike)


def test_a_spike_in_quiet_water_goes_though_the_rest_of_the_sea_reaches_as_far():
    spike = (T == 6) & (Y == 9) & (X == 3)
    obs = CALM * np.where(X < 12, 0.3, X - 11)
    obs[spike] = obs.max() / 2
    np.testing.assert_array_equal(dropped_cells(fields(obs=obs)), spike)


def test_a_sea_is_judged_by_its_own_values():
    """The western one has a blob of 1.5 m on one day, which only the eastern one's range would make usual."""
    blob = (T == 6) & (Y == 9) & (X > 2) & (X < 5)
    for level in (0, 1.5):
        obs = np.where(blob, 1.5 + CALM, CALM + level * (X > 12))
        np.testing.assert_array_equal(dropped_cells(fields(obs=obs, mask=X[0] != 12)), blob)


@pytest.mark.parametrize("south, count", [(8, 12), (55, 0)])
def test_a_slope_of_sea_level_that_no_current_balances_goes_at_every_pass(south, count):
    obs = np.where(X == T % 2, 2 * CALM + 0.55 * (Y == 19), np.nan)
    variables = {name: svt.Variable(units="m") for name in ("obs", "obs_sd", "obs_pass")}
    header = svt.Header(svt.Axis(24, -80, 0.25), svt.Axis(20, south, 0.25), svt.Axis(12, 19000), variables,
                        "geographic", "standard",
                        attributes={"standard_name": "sea_surface_height_above_sea_level"})
    gone = dropped_cells(encode(header, dict(obs=obs, obs_sd=0 * obs + 0.01, obs_pass=0 * obs + T)))
    assert gone.sum() == gone[:, 19].sum() == count


@pytest.mark.parametrize("source, least, most", [
    ("tracks/gulfstream_2022_saral.nc --var sla --grid -67,-60,35,42,0.125 --time ..2022-04-30", 1, 3),
    ("gridded/alboranSST_small.nc --var SST --box -3,0,35,37 --time ..2017-05-17", 0, 1),
])
def test_real_rings_and_fronts_stay(public_data, source, least, most):
    """What goes are spikes, such as -1.15 m between values of 0.35 and 0.42."""
    mapping = "spde-precision --alpha 2 --kappa 3 | infer --dropped"
    data = decode(run(f"nc-import {source} --as obs | {mapping}", cwd=public_data))[1]
    places = np.argwhere(np.isfinite(data["dropped"]))
    assert least <= len(places) <= most
    for t, y, x in places:
        around = data["obs"][t, max(y - 3, 0):y + 4, max(x - 3, 0):x + 4]
        assert abs(data["obs"][t, y, x] - np.nanmedian(around)) > 0.25
