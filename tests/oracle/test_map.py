"""spdevar map: what it chooses, what it redoes, and that its pipe is the job."""
import os
import pathlib
import re
import signal
import subprocess

import netCDF4
import numpy as np
import pytest

from browser import facts_of
from files import DAYS, field, track, write
from pipes import attempt, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
QUICK = "--resolution 0.25 --threads 1"


def sea(x, y, day):
    return 0.2 * np.sin(2 * (x + 0.02 * day)) * np.cos(2.5 * y)


def passes(days, west=-62, south=37, name="sla", units="m"):
    """A file for each day, with two passes over a box of 3 degrees."""
    os.makedirs("tracks", exist_ok=True)
    along = np.tile(np.linspace(0.02, 0.98, 40), 2)
    for day in days:
        random = np.random.default_rng(day)
        ends = np.repeat(random.uniform(0.02, 0.98, (2, 2)), 40, axis=1)
        x, y = west + 3 * (ends[0] + (ends[1] - ends[0]) * along), south + 3 * along
        times = day + np.repeat([0.25, 0.75], 40) + along * 40 / 86400
        values = sea(x, y, day) + random.normal(0, 0.01, 80)
        track(f"tracks/{day:03}.nc", x, y, times, values, v=None, swh=field(1 + 0 * x, "time"),
              **{name: field(values, "time", units=units)})


def mapped(arguments):
    """What it said, and the pipe."""
    result = attempt(f"spdevar map {arguments}")
    assert result.returncode == 0, result.stderr.decode()
    return result.stderr.decode(), result.stdout


def read(path):
    with netCDF4.Dataset(path) as file:
        return {name: np.ma.filled(variable[...], np.nan) for name, variable in file.variables.items()
                if variable.dtype.kind == "f"}


def redone(arguments, folder="map.work"):
    """The targets that this run makes."""
    def dates():
        return {path.name: path.stat().st_mtime_ns for path in pathlib.Path(folder).iterdir()
                if path.suffix in (".svt", ".json") or path.name in ("export", "figure")}
    before = dates()
    mapped(arguments)
    return {name.removesuffix(".svt") for name, date in dates().items() if before.get(name) != date}


def test_tracks_of_sea_level_become_a_map_with_currents_and_the_pipe_makes_the_same():
    passes(range(10))
    title = "<b>$(touch hit) `touch hit` it's"
    said, pipe = mapped(f"tracks {QUICK} --box -62,-59,37,40 --members 8 --names duacs -o 'a #$map.nc' "
                        "--title \"<b>\\$(touch hit) \\`touch hit\\` it's\"")
    assert "sla in m" in said and "with the model sea-level" in said and "90 % interval holds" in said
    got = read("a #$map.nc")
    truth = sea(got["longitude"], got["latitude"][:, None], np.arange(11)[:, None, None])
    assert np.std(got["sla"] - truth) < 0.5 * np.std(truth)
    assert got["ugos_members"].shape == (8, 11, 12, 12) and (got["err_sla"] > 0).all()
    assert np.isfinite(got["obs"]).sum() > 250
    page = pathlib.Path("a #$map.html").read_text()
    assert "<b>" not in page and facts_of("a #$map.html")["title"] == title
    assert os.path.getsize("a #$map.png") > 5000
    assert netCDF4.Dataset("a #$map.nc").title == title
    os.mkdir("again")
    os.symlink("../tracks", "again/tracks")
    run("bash -e", pipe, "again")
    np.testing.assert_equal(read("again/a #$map.nc"), got)
    assert not list(pathlib.Path().rglob("hit"))


def test_it_redoes_only_what_has_changed_and_resumes_after_a_kill():
    passes(range(0, 161, 16))
    job = "tracks --grid -62,-59,37,40,1 --noise 0.01 --threads 1 --method gauss --minutes 0.001 -o map.nc"
    with subprocess.Popen(["spdevar", "map", *job.split()], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          start_new_session=True) as process:
        assert any(b"spdevar: mapping" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGKILL)
    assert not os.path.exists("map.nc")
    rest = redone(job)
    assert "export" in rest and not rest & {"obs", "model"}
    assert redone(job) == set()
    passes([161])
    assert {"first", "obs", "part-1", "map", "score.json", "result", "export"} <= redone(job)
    later = read("map.nc")
    assert len(later["time"]) == 162 and np.isfinite(later["obs"][161]).any()
    assert redone(f"{job} --title new") == {"export", "figure"}
    passes([1])
    mapped(f"{job} --dry-run")
    assert not os.path.exists("map.work/map.svt") and not os.path.exists("map.work/result.svt")


@pytest.mark.parametrize("layout, options, expected", [
    (dict(west=178.5), "", "--grid 178.4,181.6,36.8,40,0.05 --land coast"),
    (dict(west=-30, south=2), "", "--method fit"),
    (dict(name="sst", units="K"), "--var sst", "--method fit"),
    (dict(), "--method qg", "train --method qg"),
    (dict(), "--epochs 2", "--from sea-level --fine-tune"),
    (dict(name="adt"), "", "currents --absolute"),
    (dict(), "--learn 1..5 --valid 2020-01-05.. --minutes 1 --seed 3 --limit -1,1",
     "--valid 2020-01-05.. --minutes 1 --seed 3"),
])
def test_it_chooses_by_the_data_unless_told(layout, options, expected):
    passes(range(8), **layout)
    assert expected in mapped(f"tracks {options} --dry-run -o map.nc")[1].decode()
    assert not os.path.exists("map.nc")


def test_a_covariate_and_a_model_reach_the_map_and_a_changed_model_is_noticed():
    passes(range(10))
    x, y, days = np.arange(-63, -58, 0.2), np.arange(36, 41, 0.2), np.array([0, 1, 2, 5, 6, 7, 8, 9]) + 0.4
    write("sst.nc", time=("time", days, DAYS), lat=("lat", y), lon=("lon", x),
          sst=field(290 + 9 * sea(x + np.sin(days)[:, None, None] / 9, y[:, None], 0), units="K"))
    job = f"tracks {QUICK} --box -62,-59,37,40"
    mapped(f"{job} -o plain.nc")
    said, pipe = mapped(f"{job} --covariate sst.nc -o map.nc")
    assert "sees the covariate" in said and b"--as covariate" in pipe
    assert np.std(read("map.nc")["estimate"] - read("plain.nc")["estimate"]) > 1e-4
    blind = f"spdevar map {job} --covariate sst.nc --method qg -o no.nc"
    assert "cannot see a covariate" in refusal(blind, status=2)
    maps = []
    for noise in 0.1, 0.5:
        run(f"train --method qg --qg-noise {noise} --minutes 0.001 < plain.work/obs.svt > 'my model'")
        assert "qg, with the model my model" in mapped(f"{job} --model 'my model' -o map.nc")[0]
        maps.append(read("map.nc")["estimate"])
    assert np.std(maps[0] - maps[1]) > 1e-3


def test_the_coast_is_land_and_an_mdt_gives_absolute_heights():
    passes(range(2), west=-66, south=42)
    x, y = np.arange(-68., -60), np.arange(40., 48)
    write("mdt.nc", lat=("lat", y), lon=("lon", x), mdt=field(0.1 * (y[:, None] - 40) + 0 * x, "lat lon"))
    mapped(f"tracks {QUICK} --box -66,-63,42,45 --mdt mdt.nc --names duacs -o map.nc")
    got = read("map.nc")
    assert np.isnan(got["sla"][:, 10, 3]).all() and np.isfinite(got["sla"][:, :4]).all()  # Nova Scotia
    np.testing.assert_allclose((got["adt"] - got["sla"])[:, 2], 0.2625, atol=1e-6)


def test_cloudy_images_keep_their_grid_and_are_filled():
    x, y, days = -5 + 0.1 * np.arange(14), 35 + 0.1 * np.arange(12), np.arange(6.)
    truth = 18 + 5 * sea(x, y[:, None], days[:, None, None])
    random = np.random.default_rng(2)
    cloudy = np.where(random.random(truth.shape) < 0.5, np.nan, truth + random.normal(0, 0.02, truth.shape))
    write("a.nc", time=("time", days, DAYS), lat=("lat", y), lon=("lon", x), sst=field(cloudy, units="degC"))
    said = mapped("a.nc --land none --minutes 0.002 --members 4 --threads 1 -o map.nc")[0]
    got = read("map.nc")
    assert "fit:" in said and re.search(r"on \d+ withheld observations", said) and "ugos" not in got
    assert np.std(got["estimate"] - truth) < 0.15 * np.std(truth) and (got["sd"] > 0).all()
    np.testing.assert_allclose(got["obs"], cloudy, atol=1e-5)


def test_where_it_cannot_choose_it_names_the_option_and_it_overwrites_no_input():
    passes(range(2), name="wind")
    pathlib.Path("bare.dat").write_text("-60 38 23500.1 0.1\n-60.1 38.1 23500.2 0.2\n")
    os.makedirs("mine.work/notes")
    for arguments, status, message in (
            ("tracks -o map.nc", 1, "--var"), ("bare.dat -o map.nc", 1, "--columns"),
            ("bare.dat --columns lon,lat,time,sla -o map.nc", 1, "--time-units"),
            ("tracks", 2, "-o"), ("tracks -o map.txt", 2, ".nc or .zarr"),
            ("tracks --var wind -o mine.nc", 1, "in the way"),
            ("tracks --var wind --members 4 -o map.nc", 2, "draws no members"),
            ("tracks/000.nc -o tracks/000.nc", 2, "both an input and the output"),
            ("tracks -o tracks/map.nc", 2, "among the inputs")):
        assert message in refusal(f"spdevar map {arguments}", status=status), arguments
    assert sorted(os.listdir("tracks")) == ["000.nc", "001.nc"] and os.listdir("mine.work") == ["notes"]
