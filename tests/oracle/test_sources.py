"""Each source has its own noise and its own offset."""
import pathlib

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from files import DAYS, close, field, imported, track, write
from pipes import attempt, decode, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
STEPS, NY, NX = 6, 20, 30
X = np.arange(NX)
WAVES = gaussian_filter(np.random.default_rng(0).normal(size=(STEPS, NY, NX)), (4, 5, 5))
WAVES /= WAVES.std()
GRID = "--grid -40,-37,33,36,0.25"


def images(path, values, seen=True, noise=0.0, days=np.arange(STEPS), units="K"):
    noisy = values + np.random.default_rng(list(path.encode())).normal(0, noise, values.shape)
    write(path, time=("time", np.array(days, float), DAYS),
          lat=("lat", 30 + 0.1 * np.arange(NY), {"units": "degrees_north"}),
          lon=("lon", -50 + 0.1 * X, {"units": "degrees_east"}),
          v=field(np.where(seen, noisy, np.nan), units=units))


def passes(path, first, offset=0.0, noise=0.02):
    """One a day for 40 days, across a slow wave."""
    rng, (k, s) = np.random.default_rng(first), np.mgrid[:40, :45].reshape(2, -1)
    day, x, y = k + first / 10 + s / 86400, rng.uniform(-40, -37, 40)[k], 33 + s / 15
    values = sea_level(x, y, day) + offset + rng.normal(0, noise, len(k))
    track(path, x, y, day, 0, v=None, sla=field(values, "time"))


def sea_level(x, y, day):
    return 0.1 * np.sin(2.5 * x + 0.08 * day) * np.cos(2.5 * y + 0.05 * day)


def gauges(path, datum, noise):
    """Two, whose hourly rows take turns."""
    hour, x = np.arange(960).repeat(2), np.tile([-39.0, -38.0], 960)
    values = sea_level(x, 34, hour / 24) + datum + np.random.default_rng(5).normal(0, noise, len(x))
    times = np.datetime64("2020-01-01T00:30") + hour * np.timedelta64(1, "h")
    pathlib.Path(path).write_text("time,lon,lat,sla (m)\n"
                                  + "".join(f"{t},{a},34,{v}\n" for t, a, v in zip(times, x, values)))


def test_a_chain_of_three_sensors_leaves_no_front():
    truth = 290 + WAVES
    images("viirs.nc", truth, X < 12, 0.05)
    images("avhrr.nc", truth - 0.4, X >= 18, 0.05)
    images("modis.nc", truth + 0.8, (X >= 9) & (X < 21), 0.05)
    result = attempt("nc-import viirs.nc avhrr.nc modis.nc --as obs")
    error = (decode(result.stdout)[1]["obs"] - truth).mean((0, 1))
    assert np.ptp(error) < 0.05 and error.mean() == pytest.approx(0.4 / 3, abs=0.04)
    assert b"offsets: taken off" in result.stderr and b"modis +0." in result.stderr
    plain = imported("viirs.nc avhrr.nc modis.nc --as obs --no-offsets")[1]["obs"]
    assert np.ptp((plain - truth).mean((0, 1))) > 1.1


def test_sensors_that_take_turns_do_not_flicker_and_the_sea_may_warm():
    truth = 290 + WAVES + 0.3 * np.arange(STEPS)[:, None, None]
    images("night.nc", truth, noise=0.05)
    images("day.nc", truth + 0.15 + 0.5, noise=0.05, days=np.arange(STEPS) + 0.5)
    levels = imported("night.nc day.nc --as obs")[1]["obs"].mean((1, 2))
    close(levels[1::2] - levels[::2], 0.15, 0.05)


def test_files_that_follow_each_other_are_left_alone():
    images("january.nc", 290 + WAVES, noise=0.05)
    images("february.nc", 292 + WAVES, noise=0.05, days=STEPS + np.arange(STEPS))
    close(*(imported(f"january.nc february.nc --as obs {option}")[1]["obs"]
            for option in ("", "--no-offsets")), 0)


def test_a_concentration_takes_a_factor_and_a_fraction_keeps_its_bounds():
    truth = 0.2 * np.exp(1.5 * WAVES)
    images("a.nc", truth, X < 18, units="mg m-3")
    images("b.nc", 1.5 * truth, X >= 12, units="mg m-3")
    assert np.ptp(imported("a.nc b.nc --as obs")[1]["obs"] / truth) < 1e-3
    images("a.nc", np.clip(50 + 60 * WAVES, 0, 100), X < 18, units="%")
    images("b.nc", np.clip(60 + 60 * WAVES, 0, 100), X >= 12, units="%")
    ice = imported("a.nc b.nc --as obs --noise 2")[1]["obs"]
    assert ice.min() == 0 and ice.max() == 100 and (ice[WAVES < -1] == 0).all()
    assert np.ptp((ice - 60 * WAVES)[abs(WAVES) < 0.5]) < 0.01


def test_altimeters_are_changed_only_if_they_differ():
    passes("saral.nc", 1)
    passes("s3a.nc", 6)
    clean = imported(f"saral.nc s3a.nc --as obs {GRID}")[1]["obs"]
    close(clean, imported(f"saral.nc s3a.nc --as obs {GRID} --no-offsets")[1]["obs"], 0)
    passes("s3a.nc", 6, offset=0.25)
    difference = imported(f"saral.nc s3a.nc --as obs {GRID}")[1]["obs"] - clean
    assert np.nanstd(difference) < 0.005


@pytest.mark.parametrize("noise", [0.004, 0.1])
def test_gauges_have_their_own_noise_and_follow_the_altimeters_level(noise):
    passes("saral.nc", 1)
    gauges("gauges.csv", 3.2, noise)
    data = imported(f"gauges.csv saral.nc --as obs {GRID}")[1]
    alone = data["obs_count"] == 24
    assert np.median(data["obs_sd"][alone]) == pytest.approx(noise / 24**0.5, rel=0.1)
    t, y, x = np.indices(alone.shape)
    error = data["obs"] - sea_level(-40 + x / 4, 33 + y / 4, t + 0.5)
    assert abs(error[alone].mean()) < 0.03 and abs(np.nanmean(error[data["obs_source"] == 1])) < 0.003


@pytest.mark.parametrize("method", ["gauss", "miost"])
def test_images_have_their_sensors_noise(method):
    images("good.nc", 290 + WAVES, X < 20, 0.05)
    images("poor.nc", 290 + WAVES, X >= 10, 0.5)
    data = decode(run(f"nc-import good.nc poor.nc --as obs | infer --method {method}"))[1]
    np.testing.assert_allclose(data["obs_sd"][0, 0, [0, -1]], [0.05, 0.5], rtol=0.15)
    assert np.std((data["estimate"] - WAVES)[..., 10:20]) < 0.08


@pytest.mark.parametrize("method", ["qg", "dynoi", "bfn"])
def test_a_poor_altimeter_does_not_spoil_a_good_one(method):
    passes("good.nc", 1, noise=0.01)
    passes("poor.nc", 6, noise=0.2)
    options = f"--as obs {GRID} | infer --no-guard --spread 1 --method {method}"
    alone, both = (decode(run(f"nc-import {files} {options}"))[1]["estimate"]
                   for files in ("good.nc", "good.nc poor.nc"))
    t, y, x = np.indices(both.shape)
    truth = sea_level(-40 + x / 4, 33 + y / 4, t + 0.5)
    assert np.std(both - truth) < 1.25 * np.std(alone - truth)
