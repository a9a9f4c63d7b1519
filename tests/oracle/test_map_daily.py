"""spdevar map, day after day: its forecasts, and the days that are final."""
import json
import os
import pathlib
import signal
import subprocess

import numpy as np
import pytest
import xarray as xr

import svt
from files import DAYS, field, write
from pipes import decode, encode, fields, refusal, run
from test_map import mapped, passes, read, redone, sea

pytestmark = pytest.mark.usefixtures("in_empty_folder")
JOB = "tracks --resolution 0.5 --land none --threads 1 -o map.nc"
SETTLING = 24


def days_of(got):
    return np.round(got["time"] / 86400 - 18262.5).astype(int)


def changed_days(before, after):
    """Those that were final and are still in the map, with other bits in any variable."""
    common, old, new = np.intersect1d(days_of(before), days_of(after), return_indices=True)
    names = [name for name, values in before.items() if values.ndim == 3]
    assert {"estimate", "sd", "obs"} <= set(names) and before["final"][old].any()
    return [day for day, i, k in zip(common, old, new) if before["final"][i]
            and any(before[name][i].tobytes() != after[name][k].tobytes() for name in names)]


def go_on(job=JOB):
    """What the next run says, and the final days that it changes."""
    before = read("map.nc")
    said = mapped(job)[0]
    return said, changed_days(before, read("map.nc"))


def test_final_days_stay_through_new_files_missions_regions_and_periods():
    passes(range(44))
    mapped(JOB)
    first = read("map.nc")
    assert list(first["final"]) == [1] * 20 + [0] * SETTLING and not first["forecast"].any()
    passes([44])
    said, changed = go_on()
    assert not changed and "mapping 2020-01-21..2020-02-14" in said and "warning: the" not in said
    later = read("map.nc")
    assert later["final"].sum() == 21 and redone(JOB) == set()
    moved = np.std(later["estimate"][:44] - first["estimate"], axis=(1, 2))
    assert 0 < moved[20] < 0.05 * moved[35:].mean()  # no seam
    np.testing.assert_allclose(later["eke"], (later["ugos"]**2 + later["vgos"]**2) / 2, rtol=1e-5)

    passes([45], west=-58)
    said, changed = go_on()
    assert not changed and "outside the grid" in said and len(read("map.nc")["x"]) == len(first["x"])
    run("rm tracks/00[01].nc")
    assert not go_on()[1] and days_of(read("map.nc"))[0] == 2
    passes([46])
    assert not go_on(f"{JOB} --time 2020-01-05..2020-02-16")[1]
    got = read("map.nc")
    truth = sea(got["x"], got["y"][:, None], days_of(got)[:, None, None])
    inside = (slice(None), slice(3, 8), slice(5, 10))
    assert list(days_of(got)) == list(range(4, 47))
    assert np.std((got["estimate"] - truth)[inside]) < 0.5 * np.std(truth)


def text_series(days, wrong=None):
    """Two missions, each in one file that grows. The second begins late, with an offset and more noise."""
    os.makedirs("tracks", exist_ok=True)
    for name, start in ("jason3", 0), ("saral", 30):
        lines = ["time,lon,lat,sla"]
        for day in range(start, days):
            random = np.random.default_rng([day, start])
            y = np.linspace(37, 40, 30)
            x = np.linspace(*random.uniform(-62, -59, 2), 30)
            offset = 0.1 * (start > 0) + 0.05 * (day == wrong)
            values = sea(x, y, day) + random.normal(offset, 0.002 + day / 5000, 30)
            date = np.datetime64("2020-01-01T06:00:00") + np.timedelta64(day * 24 + start // 5, "h")
            lines += [f"{date + k},{x[k]:.4f},{y[k]:.4f},{values[k]:.4f}" for k in range(30)]
        if len(lines) > 1:
            pathlib.Path(f"tracks/{name}.csv").write_text("\n".join([*lines, ""]))


def test_a_file_that_grows_keeps_them_and_a_corrected_day_is_mapped_again():
    job = f"{JOB} --method gauss"
    text_series(29)
    assert "learning\n" in mapped(job)[0]
    model = pathlib.Path("map.work/model.svt").read_bytes()
    text_series(90)
    said, changed = go_on(job)
    assert not changed and "offset" in said and "have changed" not in said
    before = read("map.nc")
    text_series(90, wrong=30)
    said, changed = go_on(job)
    assert "changed for 2020-01-31..2020-01-31" in said and changed == list(range(14, 47))
    after = read("map.nc")
    assert np.nanmean(after["obs"][30] - before["obs"][30]) == pytest.approx(0.05, abs=0.005)
    assert np.mean((after["estimate"] - before["estimate"])[30][np.isfinite(after["obs"][30])]) > 0.002
    assert pathlib.Path("map.work/model.svt").read_bytes() == model


def images(days):
    os.makedirs("tracks", exist_ok=True)
    x, y = -5 + 0.1 * np.arange(10), 35 + 0.1 * np.arange(8)
    for day in days:
        random = np.random.default_rng(day)
        values = np.exp(np.sin(5 * x + 0.15 * day) * np.cos(4 * y[:, None]) + random.normal(0, 0.2, (8, 10)))
        values[random.random(values.shape) < 0.4] = np.nan
        write(f"tracks/{day:03}.nc", time=("time", [day + 0.5], DAYS), lat=("lat", y), lon=("lon", x),
              chl=field(values[None], units="mg m-3"))


IMAGES = "tracks --method gauss --land none --threads 1 -o map.nc"


def test_a_kill_a_dry_run_and_a_passing_option_lose_no_final_day_and_a_fresh_start_is_told():
    images(range(30))
    mapped(IMAGES)
    images([30])
    run("mkdir whole; cp -r map.* tracks whole")
    run(f"spdevar map {IMAGES}", cwd="whole")
    with subprocess.Popen(["spdevar", "map", *IMAGES.split()], stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE, start_new_session=True) as process:
        assert any(b"spdevar: mapping" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGKILL)
    mapped(f"{IMAGES} --noise 1 --dry-run")
    assert not go_on(IMAGES)[1]
    wanted = read("whole/map.nc")
    np.testing.assert_equal(read("map.nc"), wanted)
    run("rm map.work/earlier-*")
    assert not go_on(IMAGES)[1]

    said, changed = go_on(f"{IMAGES} --noise 0.5")
    assert changed and "final steps of the last map do not stay" in said
    mapped(IMAGES)
    assert not changed_days(wanted, read("map.nc"))
    run("rm -r map.work")
    assert "map.work is gone" in mapped(IMAGES)[0]


def test_steps_of_several_days_and_members_stay_under_a_rolling_period():
    passes(range(0, 60, 2))
    job = f"{JOB} --step 2 --members 2"
    mapped(job)
    passes([60])
    before = read("map.nc")
    mapped(f"{job} --time 2020-01-04..")
    after = read("map.nc")
    assert after["time"][0] == before["time"][1] and list(after["final"][:7]) == [1] * 6 + [0]
    for name in "members", "ugos_sd":
        np.testing.assert_array_equal(after[name][..., :5, :, :], before[name][..., 1:6, :, :])
    assert (after["ugos_sd"][5:] > 0).all()


def test_a_forecast_is_marked_widens_and_is_scored_on_what_was_known_then():
    images(range(36))
    job = f"{IMAGES} --forecast 3"
    pipe = mapped(job)[1]
    got = read("map.nc")
    assert list(got["forecast"]) == [0] * 36 + [1, 2, 3] and np.isfinite(got["estimate"]).all()
    width = np.log(got["high90"] / got["low90"])[35:]
    assert (np.diff(width, axis=0) > 0).all()
    os.mkdir("again")
    os.symlink("../tracks", "again/tracks")
    run("bash -e", pipe, "again")
    np.testing.assert_equal(read("again/map.nc"), got)

    scores = json.loads(pathlib.Path("map.work/forecasts.json").read_text())
    errors = {1: [], 2: [], 3: []}
    for path in pathlib.Path("map.work").glob("past-*.svt"):
        run(f"nc-export past.nc < {path}")
        past = read("past.nc")
        for lead, day in enumerate(days_of(past)):
            if lead and day < 36:
                errors[lead].append((past["estimate"][[lead, 0]] - np.log(got["obs"][day])).reshape(2, -1))
    for row in scores["by_lead"]:
        own, still = np.sqrt(np.nanmean(np.hstack(errors[row["lead"]])**2, axis=1))
        given = [row[key] for key in ("rmse", "versus_rmse", "gain")]
        assert given == pytest.approx([own, still, 1 - own / still], abs=1e-5)
        assert row["gain_low"] < row["gain"] < row["gain_high"] and 0.8 < row["coverage90"] < 0.97
    assert scores["issues"] == 10 and len(scores["by_lead"]) == 3

    images([36])
    made = redone(job)
    assert len([name for name in made if name.startswith("past")]) <= 1
    assert not changed_days(got, read("map.nc"))
    mapped(IMAGES)
    assert len(read("map.nc")["time"]) == 37 and not run("find map.work -name 'past-*' -o -name 'forecasts*'")


def test_sea_level_is_forecast_beyond_the_end_of_the_period_with_currents_in_zarr_too():
    passes(range(7))
    mapped("tracks --resolution 0.5 --land none --threads 1 --time ..2020-01-05 --forecast 2 -o map.zarr")
    with xr.open_dataset("map.zarr", engine="zarr", decode_timedelta=False) as got:
        assert list(got.forecast) == [0] * 5 + [1, 2] and got.forecast.standard_name == "forecast_period"
        assert got.obs[5:].isnull().all() and got.ugos.notnull().all() and (got.sd[4:].diff("time") > 0).all()


def test_a_forecast_that_loses_to_persistence_gives_way_to_it_and_its_interval_is_mended():
    random = np.random.default_rng(1)
    walk = np.cumsum(random.normal(0, 0.3, (14, 20, 20)), axis=0)
    for issue in range(2, 12):
        returning = np.where(np.arange(issue + 3)[:, None, None] > issue, 0, walk[:issue + 3])
        made = run(f"forecast --issue {issue}", fields(estimate=returning, sd=0.05 + 0 * returning))
        pathlib.Path(f"past{issue:02}").write_bytes(made)
    scores = json.loads(run("forecast past?? | tee scores.json", fields(obs=walk, obs_sd=0.01 + 0 * walk)))
    assert scores["persistence"] > 0.95 and abs(scores["gain"]) < 0.01 and 0.87 < scores["coverage90"] < 0.93
    got = decode(run("forecast --issue 11 --scores scores.json",
                     fields(estimate=returning, sd=0.05 + 0 * returning)))[1]
    np.testing.assert_allclose(got["estimate"][13], scores["persistence"] * walk[11], atol=1e-5)
    assert got["sd"][12:].mean((1, 2)) == pytest.approx([0.3, 0.3 * np.sqrt(2)], rel=0.15)


def test_the_filters_of_a_daily_run_fade_and_refuse():
    run("spde-sim --size 6x6 --steps 8 | obs-mask --random 0.5 | infer --method gauss > a.svt;"
        "svt-select --time 2..5 --ahead 2 a.svt | infer --method gauss > b.svt;"
        "nc-export a.nc < a.svt; nc-export b.nc < b.svt; svt-cat --fade-in 1..2 a.svt b.svt | nc-export c.nc")
    a, b, c = (read(f"{name}.nc") for name in "abc")
    share = np.array([0, 1 / 9, 4 / 9, 1, 1, 1])[:, None, None]
    faded = share * b["estimate"] + (1 - share) * a["estimate"][2:]
    np.testing.assert_allclose(c["estimate"], faded, atol=1e-5)
    assert np.isnan(b["obs"][4:]).all() and np.isfinite(a["obs"][6:]).any()
    for command, message in (("svt-cat --steps-of a.svt b.svt", "none of the streams has the step"),
                             ("svt-cat --steps-of a.svt <(svt-select --var sd a.svt) b.svt", "lacks the"),
                             ("forecast a.svt < a.svt", "has no variable forecast"),
                             ("forecast --issue 3 --scores a.nc < a.svt", "has no growth_first")):
        assert message in refusal(command), command


@pytest.mark.parametrize("height", ["sea_level", "geoid"])
def test_a_forecast_of_sea_level_blurs_an_anomaly_within_its_water_and_holds_the_wide_field(height):
    """A wave of 300 km stands still at the equator, beside a lake that is 2 m higher. Then the sea rises."""
    x, km = svt.Axis(240, 0, 0.1), 11.12
    wave = 0.1 * np.cos(2 * np.pi * km * np.arange(240) / 300)
    maps = np.tile(np.r_[wave[:230], np.nan, np.full(9, 2.0)], (12, 3, 1))
    maps[2:, :, :230] += 0.05
    header = svt.Header(x, svt.Axis(3, -0.1, 0.1), svt.Axis(12, 19000.5),
                        {name: svt.Variable("time,y,x", "float32", "m") for name in ("estimate", "sd")},
                        "geographic", "standard",
                        attributes={"standard_name": f"sea_surface_height_above_{height}"})
    got = decode(run("forecast --issue 1", encode(header, {"estimate": maps, "sd": 0.01 + 0 * maps})))[1]
    blurred = (1 + (60 * 2 * np.pi / 300) ** 2 / 4) ** -2  # two exponential kernels, of 60 km together
    kept = 1 - (1 - blurred) * 10 / 20 if height == "sea_level" else 1
    np.testing.assert_allclose(got["estimate"][11, 1, 40:190], kept * wave[40:190], atol=5e-4)
    np.testing.assert_allclose(got["estimate"][11, :, 231:], 2, rtol=1e-6)
