"""Velocities are observations of the slope of the sea."""
import functools
import pathlib

import numpy as np
import pytest

import svt
from files import DAY, DAYS, close, maps, track
from pipes import attempt, decode, encode, refusal, run

STEPS, N, CELL = 10, 32, 0.125
METRES = 111195 * CELL  # in a row


def stream(south, units="m", **fields):
    def variable(name, field):
        return svt.Variable("y,x" if field.ndim == 2 else "time,y,x",
                            units="m s-1" if name.startswith(("obs_u", "obs_v")) else units)
    return encode(svt.Header(svt.Axis(N, -40, CELL), svt.Axis(N, south, CELL), svt.Axis(STEPS, 19000),
                             {name: variable(name, field) for name, field in fields.items()},
                             "geographic", "standard"), fields)


def eddy(south, x=None, y=None):
    """The height and the velocity of a Gaussian eddy in the middle, in closed form."""
    if x is None:
        _, y, x = np.mgrid[:STEPS, :N, :N]
    latitude = np.radians(south + CELL * y)
    height = 0.2 * np.exp(-((x - 16) ** 2 + (y - 16) ** 2) / 50)
    g_over_f = 9.81 / 1.45842e-4 / np.sin(latitude)
    return (height, g_over_f * height * (y - 16) / 25 / METRES,
            -g_over_f * height * (x - 16) / 25 / METRES / np.cos(latitude))


def beside_the_tracks(south, scale=1):
    """Heights are seen in a rough rim only, and velocities everywhere."""
    rng, (height, u, v) = np.random.default_rng(0), eddy(south)
    _, y, x = np.mgrid[:STEPS, :N, :N]
    rim = (np.hypot(x - 16, y - 16) > 14) & (rng.random(x.shape) < 0.2)
    waves = 0.08 * np.sin(x / 3) * np.sin(y / 3) * (np.hypot(x - 16, y - 16) > 17)
    obs = np.where(rim, scale * (height + waves), np.nan)
    seen = np.where(rng.random(x.shape) < 0.05, 1, np.nan)
    return {"obs": obs, "obs_sd": 0 * obs + 0.01 * scale, "obs_u": u * seen, "obs_v": v * seen,
            "obs_uv_sd": 0.02 * seen}


@pytest.mark.parametrize("method, south, units, scale", [
    ("qg", 35, "m", 1), ("qg", -39, "cm", 100), ("miost", 35, "cm", 100), ("miost", -39, "m", 1),
    ("dynoi", 35, "m", 1), ("bfn", 35, "m", 1)])
def test_velocities_show_an_eddy_that_no_track_crosses(method, south, units, scale):
    given = stream(south, units, **beside_the_tracks(south, scale))
    options = "--qg-mean-flow 0.001" if method == "qg" else ""
    estimate = decode(run(f"infer --no-guard --method {method} {options}", given))[1]["estimate"]
    assert estimate[:, 16, 16].mean() / scale == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("method", ["qg", "miost"])
def test_the_current_of_the_mean_topography_is_no_anomaly(method):
    given = stream(35, mdt=eddy(35)[0][0], **beside_the_tracks(35))
    assert abs(decode(run(f"infer --no-guard --method {method}",
                          given))[1]["estimate"][:, 16, 16]).max() < 0.03


@pytest.mark.parametrize("method", ["qg --qg-contrast 0", "miost"])
def test_velocities_narrow_the_spread(method):
    command = f"infer --no-guard --spread 1 --method {method} | condsim --no-guard --members 12 --spread 1"
    sds = [decode(run(f"{drop} {command}",
                      stream(35, **beside_the_tracks(35))))[1]["sd"][:, 10:22, 10:22].mean()
           for drop in ("", "svt-select --drop 'obs_[uv]*' |")]
    assert sds[0] < 0.9 * sds[1]


def test_a_forecast_sees_no_later_velocity():
    fields = beside_the_tracks(35)
    maps = []
    for factor in (1, -1):
        fields["obs_u"][6:] *= factor
        maps.append(decode(run("infer --no-guard --method qg --lead 1", stream(35, **fields)))[1]["estimate"])
    np.testing.assert_array_equal(maps[0][:7], maps[1][:7])
    assert (maps[0][7] != maps[1][7]).any()


def test_what_cannot_be_used_is_refused():
    fields = beside_the_tracks(35)
    assert "cannot use the velocities" in refusal("infer --method gauss", stream(35, **fields))
    assert "cannot use the velocities" in refusal("train --method fit", stream(35, **fields))
    assert "must be a height" in refusal("infer --method miost", stream(35, "K", **fields))
    assert "obs_v" in refusal("svt-select --drop obs_v | infer --method qg", stream(35, **fields))
    assert "check their units" in refusal("infer --method qg",
                                          stream(35, **fields | {"obs_u": 100 * fields["obs_u"]}))


def test_drifters_go_round_an_eddy():
    truth = stream(35, truth=eddy(35)[0])
    data = decode(run("obs-mask --drifters 30 --drifter-noise 0", truth))[1]
    seen = np.isfinite(data["obs_u"])
    _, y, x = np.nonzero(seen)
    _, u, v = eddy(35, x + data["obs_uv_dx"][seen], y + data["obs_uv_dy"][seen])
    assert "obs" not in data and 280 < seen.sum() <= 300
    np.testing.assert_allclose([data["obs_u"][seen], data["obs_v"][seen]], [u, v], atol=0.006)

    # One alone keeps to its contour, and goes as far as its speed says.
    for seed in range(4):
        data = decode(run(f"obs-mask --drifters 1 --drifter-noise 0 --seed {seed}", truth))[1]
        seen = np.isfinite(data["obs_u"])
        y, x = np.nonzero(seen)[1:] + np.array([data["obs_uv_dy"][seen], data["obs_uv_dx"][seen]])
        height, _, v = eddy(35, x, y)
        assert np.ptp(height) < 0.002
        np.testing.assert_allclose(np.diff(y), (v[1:] + v[:-1]) / 2 * 86400 / METRES, atol=0.03)


def test_drifters_leave_the_satellites_as_they_were():
    truth = stream(35, truth=eddy(35)[0])
    alone, both = (decode(run(f"obs-mask --sat saral --noise 0.01 {more}", truth))[1]
                   for more in ("", "--drifters 50"))
    np.testing.assert_array_equal(alone["obs"], both["obs"])
    assert np.nanmean(both["obs_uv_sd"]) == pytest.approx(0.1)
    assert "is a height" in refusal("obs-mask --drifters 5", stream(35, "K", truth=eddy(35)[0]))


def table(path, columns, *rows):
    pathlib.Path(path).write_text("\n".join([f"time,lon,lat,{columns}",
                                             *(",".join(map(str, row)) for row in rows)]))


@pytest.mark.parametrize("columns, options, scale", [
    ("u,v", "", 1), ("ve (cm/s),vn (cm/s)", "", 100), ("EWCT,NSCT", "--units cm/s", 100),
    ("a,b", "--var a,b", 1)])
def test_drifters_are_averaged_onto_the_cells_and_steps_of_a_stream(columns, options, scale, in_empty_folder):
    maps()
    run("nc-import a.nc --as obs --noise 0.1 > obs.svt")
    table("d.csv", columns, ("2019-06-01T00:00", -59, 30.25, scale, scale),
          ("2020-01-01T21:00", -58.9, 30.25, 0.2 * scale, -0.1 * scale),
          ("2020-01-02T09:00", -58.8, 30.30, 0.4 * scale, -0.3 * scale),
          ("2020-01-03T00:00", -59, 30.25, -999, -999))
    data = decode(run(f"nc-import d.csv --as velocities --like obs.svt {options} | svt-merge obs.svt -"))[1]
    assert np.isfinite(data["obs_u"]).sum() == 1
    close([data[f"obs_{name}"][1, 1, 2] for name in ("u", "v", "uv_sd", "uv_dx", "uv_dy", "uv_dt")],
          [0.3, -0.2, 0.1, 0.3, 0.1, 0.125])


def test_standard_names_tell_the_current_from_the_wind(in_empty_folder):
    def speed(value, name):
        return "time", [value], {"units": "m s-1", "standard_name": name}
    track("d.nc", [-59], 30, 0.5, 0, time=("time", [0.5], DAYS), u=speed(7., "eastward_wind"),
          v=speed(8., "northward_wind"),
          a=speed(0.2, "eastward_sea_water_velocity"), b=speed(0.3, "northward_sea_water_velocity"))
    header, data = decode(run("nc-import d.nc --as velocities --grid -60,-58,30,31,1 --noise 0.03"))
    close([header.time.first - DAY, *(data[f"obs_{name}"][0, 0, 1] for name in ("u", "v", "uv_sd"))],
          [0.5, 0.2, 0.3, 0.03])


def test_velocities_that_cannot_be_read_are_refused(in_empty_folder):
    command = "nc-import d.csv --as velocities --grid -60,-58,30,31,1"
    table("d.csv", "u,v", *((f"2020-01-0{day}", -59, 30, 3 * day, -25) for day in range(1, 9)))
    assert b"--units cm/s" in attempt(command).stderr
    assert "two names" in refusal(f"{command} --var u", status=2)
    table("d.csv", "speed,heading", ("2020-01-01", -59, 30, 0.3, 90))
    assert "--var EASTWARD,NORTHWARD" in refusal(command)


@functools.cache
def jet():
    return run("qg-sim --preset jet --size 64x64 --box -63,-56.6,35,41.4 --steps 24 --spin-up 100 --seed 1")


@pytest.mark.once
@pytest.mark.parametrize("method", ["qg", "miost"])
def test_drifters_take_a_tenth_off_the_error_of_the_currents(method):
    truth = decode(run("currents --var truth", jet()))[1]
    errors = []
    for more in ("", "--drifters 40"):
        seen = run(f"obs-mask --sat saral,sentinel3a --noise 0.01 {more}", jet())
        data = decode(run(f"infer --spread 1 --method {method} | currents", seen))[1]
        errors.append(np.sqrt(np.mean([(data[name] - truth[name]) ** 2 for name in ("ugos", "vgos")])))
    assert errors[1] < 0.9 * errors[0]


def test_the_one_command_takes_drifters(in_empty_folder):
    fields = beside_the_tracks(35)
    for path, names in (("heights.csv", {"sla (m)": "obs"}), ("drifters.csv", {"a": "obs_u", "b": "obs_v"})):
        seen = np.isfinite(fields[next(iter(names.values()))])
        t, y, x = np.nonzero(seen)
        times = np.datetime64("2020-01-01T12:00") + t * np.timedelta64(1, "D")
        values = (fields[name][seen] for name in names.values())
        table(path, ",".join(names), *zip(times, -40 + CELL * x, 35 + CELL * y, *values))
    maps("mdt.nc", time=None, lon=("lon", [-41., -35.], {"units": "degrees_east"}),
         lat=("lat", [34., 40.], {"units": "degrees_north"}), v=("lat lon", np.zeros((2, 2)), {"units": "m"}))
    command = "spdevar map heights.csv --velocities drifters.csv --velocities-var a,b --mdt mdt.nc -o map.nc"
    pipe = run(f"{command} --grid -40,-36.125,35,38.875,0.125 --dry-run").decode().splitlines()
    assert any("--model sea-level" in line for line in pipe)
    run("\n".join(pipe[:3]))
    data = decode(run("infer --method qg --no-guard --spread 1 --qg-mean-flow 0.001 < obs.svt"))[1]
    assert data["estimate"][:, 16, 16].mean() > 0.04
    assert "cannot use velocities" in attempt(f"{command} --method gauss --dry-run").stderr.decode()
