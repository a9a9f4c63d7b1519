"""A covariate on its way into a stream, and theta in km and days."""
import os

import numpy as np
import pytest
from pytest import approx

import svt
from files import DAYS, FIELD, field, maps, track
from pipes import decode, encode, refusal, run

JOIN = "nc-import sst.nc --as covariate --like obs.svt | svt-merge obs.svt -"


@pytest.fixture
def tracks(in_empty_folder):
    track("a.nc", np.linspace(-60, -58, 60), 30.3, np.linspace(0.1, 5.9, 60), 0.1)
    run("nc-import a.nc --as obs --grid -60,-58,30,30.5,0.25 --noise 0.01 > obs.svt")


def test_a_covariate_takes_the_steps_of_the_tracks_whatever_its_hours_and_absent_days(tracks):
    maps("sst.nc", time=("time", [-0.7, 1.375, 4.0], DAYS), v=field(FIELD, units="K"))
    images = decode(run(JOIN))[1]["covariate"]
    assert np.isnan(images[[0, 2, 3, 5]]).all()
    assert images[[1, 4], :, ::2] == approx(FIELD[1:, :3, :5], abs=1e-6)


def test_two_images_of_one_time_are_averaged_and_lasting_gaps_are_no_land(tracks):
    os.mkdir("sst")
    for name, level in ("a", 0), ("b", 1):
        maps(f"sst/{name}.nc", v=field(np.where(np.arange(6) < 2, np.nan, FIELD + level), units="K"))
    data = decode(run(JOIN.replace("sst.nc", "sst")))[1]
    assert "mask" not in data and data["covariate"][:3, :, 4::2] == approx(FIELD[:, :3, 2:5] + 0.5, abs=1e-6)


def test_a_covariate_of_another_period_or_place_is_refused(tracks):
    maps("sst.nc", time=("time", [100, 101, 102], DAYS))
    assert "give files of that period" in refusal(JOIN)
    maps("sst.nc", lon=("lon", 20 + 0.5 * np.arange(6), {"units": "degrees_east"}))
    assert "nc-import:" in refusal(JOIN)


def test_the_temperature_leaves_the_sea_level_as_it_was_and_falls_to_the_north():
    plain, warm = (decode(run(f"qg-sim --size 64x64 --steps 2 --spin-up 20 {option}"))[1]
                   for option in ("", "--sst"))
    assert (plain["truth"] == warm["truth"]).all()
    rows = warm["covariate"].mean((0, 2))
    assert np.polyfit(10 * np.arange(64), rows, 1)[0] == approx(-0.012, rel=0.25)
    assert np.std(warm["covariate"] - rows[:, None]) > 0.2


def test_the_scales_of_theta_are_those_of_its_draws():
    """Cells are 11.1 km square on the equator, and steps are two days."""
    header = svt.Header(svt.Axis(64, 0, 0.1), svt.Axis(64, -3.15, 0.1), svt.Axis(250, 0, 2),
                        grid="geographic", calendar="standard", variables={"mask": svt.Variable("y,x")})
    prior = "--kappa 0.4 --gamma 1 --beta 2 --v 0,1 --m 0.1,0 --edges periodic --steps 250"
    data = decode(run(f"spde-sim --from /dev/stdin {prior} | spde-scales",
                      encode(header, {"mask": np.ones((64, 64))})))[1]
    x = data["truth"][50:]

    def correlation(t=0, y=0, east=0):
        return np.mean(x[t:] * np.roll(x[:len(x) - t], (y, east), (1, 2))) / np.mean(x * x)

    def e_folding(values):
        return np.interp(-np.exp(-1), -np.array(values), range(len(values)))

    scales = {name: data[name].mean() for name in data}
    assert scales["range_long"] == approx(11.1 * e_folding([correlation(y=k) for k in range(12)]), rel=0.15)
    assert scales["range_short"] == approx(11.1 * e_folding([correlation(east=k) for k in range(12)]),
                                           rel=0.15)
    assert scales["lifetime"] == approx(2 * e_folding([correlation(t=k) for k in range(20)]), rel=0.15)
    assert abs(scales["range_angle"]) == approx(90) and scales["drift_y"] == 0
    behind, level, ahead = (correlation(t=6, east=k) for k in (-1, 0, 1))
    peak = (ahead - behind) / (2 * (2 * level - ahead - behind))
    assert scales["drift_x"] == approx(peak * 11.1 / 12, rel=0.4)
