"""spdevar map on fields other than sea level: its transforms, its guard and the pattern of its errors."""
import netCDF4
import numpy as np
import pytest

from browser import facts_of
from files import DAYS, field, write
from pipes import attempt, decode, fields, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
T, Y, X = np.mgrid[:3, :12, :16]
WAVE = np.sin(0.4 * X + 0.3 * Y - 0.2 * T) + 0.02 * np.random.default_rng(0).normal(size=T.shape)
CLOUD = np.cos(0.7 * X + 2 * T) * np.cos(0.6 * Y - T) > 0.4


def mapped(values, options="", name="v", **attributes):
    write("a.nc", time=field(np.arange(3.0), "time", **DAYS), lat=("lat", 30 + 0.1 * np.arange(12)),
          lon=("lon", -40 + 0.1 * np.arange(16)),
          **{name: field(np.where(CLOUD, np.nan, values), **attributes)})
    outcome = attempt(f"spdevar map a.nc --land none --threads 1 -o map.nc {options}")
    assert outcome.returncode == 0, outcome.stderr.decode()
    return outcome


def read(name):
    with netCDF4.Dataset("map.nc") as file:
        return file[name][:].filled(np.nan)


@pytest.mark.parametrize("wanted, values, name, attributes", [
    ("log", 0.2 + 0.05 * WAVE, "chlor_a", dict(units="mg m-3")),
    ("log", np.exp(2 * WAVE), "v", {}),
    ("none", 0.05 * WAVE, "chlor_a_anomaly", dict(units="mg m-3")),
    ("none", 1 + np.exp(2 * WAVE), "sst", dict(units="degC")),
    ("none", 35 + WAVE, "sss", dict(units="1e-3", valid_min=0.0, valid_max=50.0)),
    ("sqrt", 16 + 14 * WAVE, "sss", dict(units="1e-3")),
    ("sqrt", np.maximum(2 * WAVE, 0), "v", dict(units="m")),
    ("sqrt", 1.2 + WAVE, "v", dict(units="m", standard_name="sea_ice_thickness")),
    ("logit --low 0 --high 100", np.clip(50 + 80 * WAVE, 0, 100), "v", dict(units="%")),
    ("logit --low 0 --high 1", 0.5 + 0.3 * WAVE, "v", dict(standard_name="sea_ice_area_fraction")),
    ("logit --low 2 --high 8", np.minimum(6 + 3 * WAVE, 8), "v", dict(valid_min=2.0, valid_max=8.0)),
    ("angle", 30 * WAVE % 360, "v", dict(units="degree", standard_name="wind_from_direction")),
])
def test_the_transform_follows_the_name_the_range_and_the_values(wanted, values, name, attributes):
    outcome = mapped(values, "--dry-run", name, **attributes)
    assert f"transform {wanted.split()[0]}: ".encode() in outcome.stderr
    assert (f"transform --to {wanted} -z".encode() in outcome.stdout) == (wanted != "none")


def test_ice_stays_within_its_bounds_unless_told_and_the_pipe_makes_the_same():
    ice = np.clip(50 + 120 * WAVE, 0, 100)
    pipe = mapped(ice, "--method miost --members 3", units="%").stdout
    estimate = read("estimate")
    for name in ("estimate", "members", "low90", "high90"):
        assert 0 <= read(name).min() and read(name).max() <= 100
    np.testing.assert_allclose(read("obs")[~CLOUD], ice[~CLOUD], atol=1e-4)
    run("rm map.nc; bash -e", pipe)
    np.testing.assert_array_equal(read("estimate"), estimate)
    mapped(ice, "--method miost --members 3 --transform none --force", units="%")
    assert read("members").min() < 0


def test_the_report_says_what_was_dropped_and_where():
    values = np.where((T == 1) & (Y == 2) & (X == 1), 77, 15 + WAVE)
    mapped(values, units="degC")
    assert facts_of("map.html")["map"]["dropped"]["cells"] == [
        dict(x=-39.9, y=30.2, count=1, value="77", date="2020-01-02")]
    assert np.nansum(read("dropped")) == 77 and read("estimate").max() < 17
    mapped(values, "--no-guard", units="degC")
    assert not facts_of("map.html")["guarded"] and read("estimate").max() > 17


@pytest.mark.once
def test_sd_follows_errors_that_are_large_in_one_row_of_cells():
    t, y, x = np.mgrid[:96, :14, :14]
    rng = np.random.default_rng(0)
    truth = np.sin(0.3 * x + 0.2 * y - 0.3 * t) + np.where(y == 0, 0.5, 0.05) * rng.normal(size=t.shape)
    hidden = np.cos(0.5 * x + 2.1 * t) * np.cos(0.4 * y - 1.3 * t) > 0.3
    stream = fields(obs=np.where(hidden, np.nan, truth), obs_sd=0 * truth + 0.01)
    for command in ("infer --method gauss --scales 6,8,5 --signal 1 --noise 0.1",
                    "infer --method miost | condsim --members 12"):
        data = decode(run(command, stream))[1]
        held = abs(data["estimate"] - truth) < 1.645 * data["sd"]
        assert 0.7 < held[hidden & (y == 0)].mean() and 0.85 < held[hidden & (y > 3)].mean() < 0.97, command


@pytest.mark.once
def test_fit_lowers_its_noise_towards_the_stated_one_of_images_and_not_to_a_wrong_one():
    t, y, x = np.mgrid[:20, :12, :12]
    obs = np.sin(0.4 * x + 0.3 * y - 0.2 * t) + 0.2 * np.random.default_rng(0).normal(size=t.shape)
    train = "train --method fit --alpha 2 --noise-alpha 2 --knot-spacing 0 --epochs 6"
    for stated, low, high in ((0.125, 0.12, 0.17), (0.001, 0.18, 0.22)):
        attributes = decode(run(train, fields(obs=obs, obs_sd=0 * obs + stated)))[0].attributes
        noise = np.hypot(float(attributes["spde_nugget"]), stated * float(attributes["spde_obs_scale"]))
        assert low < noise < high, (stated, noise)
