"""A background is the prior mean of every method."""
import pathlib

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import svt
from files import DAYS, LAT, LON, close, field, maps
from neural import TINY
from pipes import attempt, decode, encode, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SHAPE = 20, 12, 16
FIT = "--method fit --likelihood-only --alpha 2 --noise-alpha 0 --knot-spacing 0"
UNTUNED = "miost " + " ".join(f"--miost-{name} 1"
                              for name in "noise lifetime contrast slope peak slow".split())


def smooth(seed, sd, scale):
    values = gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), (3, scale, scale))
    return sd * values / values.std()


# The background has eddies that are too small to be mapped, and a smooth error.
BACKGROUND = 1 + smooth(0, 0.2, 1)
TRUTH = BACKGROUND + 0.02 + smooth(1, 0.02, 4)
OBS = np.where(np.random.default_rng(2).random(SHAPE) < 0.15, TRUTH, np.nan)


def stream(obs=OBS, attributes=None, **more):
    fields = {"obs": obs, "obs_sd": 0 * obs + 0.005, **more}
    variables = {name: svt.Variable("time,y,x" if f.ndim == 3 else "y,x", units="m") for name,
                 f in fields.items()}
    return encode(svt.Header(svt.Axis(16, -40, 0.25), svt.Axis(12, 35, 0.25), svt.Axis(20, 19000), variables,
                             "geographic", "standard", attributes=attributes or {}), fields)


def error(data, name="estimate"):
    return np.sqrt(np.nanmean((data[name] - TRUTH) ** 2))


@pytest.mark.parametrize("command", [
    *(f"infer --method {method}" for method in ("gauss", "dynoi", "bfn")),
    *(f"infer --method {method} | condsim --members 8" for method in ("qg", "miost")),
    "infer --model sea-level | condsim --model sea-level --members 8",
    "spde-precision --kappa 0.2 --tau 0.01 | infer | condsim --members 8"])
def test_a_method_corrects_the_background(command):
    data = decode(run(command, stream(background=BACKGROUND)))[1]
    assert error(data) < 0.015 and np.mean(data.get("sd", 0)) < 0.04
    close(data["background"], BACKGROUND)
    close(data["obs"], OBS)
    assert "first_guess" not in data or error(data, "first_guess") < 0.015
    if "members" in data:
        assert error({"estimate": data["members"].mean(1)}) < 0.025


@pytest.mark.parametrize("options",
                         ["--method gauss", f"--method {UNTUNED} --epochs 1", FIT, f"{TINY} --epochs 1"],
                         ids=("gauss", "miost", "fit", "networks"))
@pytest.mark.once
def test_a_model_works_about_a_background_whether_or_not_it_was_trained_on_one(options):
    given = stream(background=BACKGROUND)
    pathlib.Path("about").write_bytes(run(f"train {options}", given))
    pathlib.Path("plain").write_bytes(run(f"train {options}", stream(OBS - BACKGROUND + 5)))
    for model in ("about", "plain"):
        draws = "" if "gauss" in options else f"| condsim --model {model} --members 4"
        data = decode(run(f"infer --model {model} {draws}", given))[1]
        assert error(data) < 0.025 and abs(data.get("members", TRUTH[:, None]) - TRUTH[:, None]).mean() < 0.05
        close(data["background"], BACKGROUND)
    assert "stream has none" in refusal("infer --model about", stream())


def test_withheld_estimates_and_a_static_background():
    data = decode(run("infer --method gauss --withheld",
                      stream(OBS - BACKGROUND + BACKGROUND[0], background=BACKGROUND[0])))[1]
    assert np.sqrt(np.nanmean((data["withheld_estimate"] - data["obs"]) ** 2)) < 0.02


@pytest.mark.once
def test_an_earlier_maps_own_mean_is_no_background_and_obs_mask_keeps_the_users():
    pathlib.Path("m").write_bytes(run(f"train {FIT}", stream()))
    again = decode(run("infer --model m | infer --method gauss", stream()))[1]
    assert "background" not in again
    close(again["estimate"], decode(run("infer --method gauss", stream()))[1]["estimate"], 0)
    assert error(decode(run("obs-mask --random 0.1 | infer --method gauss",
                            stream(truth=TRUTH, background=BACKGROUND)))[1]) < 0.015


def test_a_background_that_does_not_fit_is_refused():
    assert "background is nan" in refusal("infer --method qg",
                                          stream(background=np.where(np.isnan(OBS), np.nan, 1)))
    heights = {"standard_name": "sea_surface_height_above_sea_level",
               "background_standard_name": "sea_surface_height_above_geoid"}
    assert "mean topography" in refusal("infer --method qg",
                                        stream(attributes=heights, background=BACKGROUND))


def joined(days, levels, gaps=False):
    """The levels that maps of those days give to three daily steps."""
    maps()
    run("nc-import a.nc --as obs --noise 0.1 > obs.svt")
    values = np.array(levels, float)[:, None, None] + np.where(gaps, np.nan, np.zeros((len(LAT), len(LON))))
    maps("b.nc", time=("time", np.array(days, float), DAYS), v=field(values))
    return "nc-import b.nc --as background --like obs.svt | svt-merge obs.svt -"


@pytest.mark.parametrize("days, levels, expected", [
    ([-10, 10, 30], [0, 2, 9], [1, 1.1, 1.2]),
    (np.arange(-1, 3, 0.25) + 0.125, np.arange(16), [3.5, 7.5, 11.5]),
    ([0, 2, 3], [5, 7, 0], [5, 6, 7]),
    ([-400], [3], [3, 3, 3]),
    (-1461 + 365.25 / 12 * (np.arange(12) + 0.5), [365.25 / 12] + 11 * [0], 365.25 / 24 + np.arange(3))],
    ids=("slower", "faster", "a day absent", "one map", "a climatology"))
def test_a_background_takes_the_steps_of_the_stream(days, levels, expected):
    close(decode(run(joined(days, levels)))[1]["background"][:, 1, 1], expected, 1e-4)


def test_a_backgrounds_own_coast_is_filled_and_is_no_land():
    data = decode(run(joined([0, 1, 2], [1, 2, 3], gaps=LON < -59.7)))[1]
    assert "mask" not in data
    close(data["background"][:, :, 0], np.outer([1, 2, 3], np.ones(4)))


def test_a_background_of_another_time_or_place_is_refused():
    assert b"is needed from 2020-01-01" in attempt(joined([50, 51, 52], [1, 2, 3])).stderr
    assert "covers the region" in refusal(joined([0, 1, 2], [1, 2, 3], gaps=LON < -58.2))


def test_the_one_command_takes_a_background_in_other_units():
    axes = {"lon": ("lon", -40 + 0.25 * np.arange(16), {"units": "degrees_east"}),
            "lat": ("lat", 35 + 0.25 * np.arange(12), {"units": "degrees_north"})}
    maps("sst.nc", **axes, v=field(18 + OBS[:3], units="degC"))
    maps("model.nc", **axes, v=field(291.15 + BACKGROUND[:3], units="K"), w=field(0 * BACKGROUND[:3]))
    run("spdevar map sst.nc --background model.nc --background-var v --land none -o map.nc")
    estimate = decode(run("nc-import map.nc --var estimate"))[1]["truth"]
    assert np.sqrt(np.mean((estimate - 18 - TRUTH[:3]) ** 2)) < 0.02
