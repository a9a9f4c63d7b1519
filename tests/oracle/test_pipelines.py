"""The pipelines at SIZE=smoke: their results, and what they run again."""
import base64
import html.parser
import json
import os
import pathlib
import shlex
import shutil
import sys

import numpy as np
import pytest

from files import field, track, write
from pipes import attempt, decode, encode, fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
PIPELINES = pathlib.Path(__file__).resolve().parents[2] / "pipelines"
BIN = os.path.dirname(shutil.which("score") or "")


def make(arguments, tools=BIN):
    return attempt(
        f"make -f '{PIPELINES}/Makefile' SIZE=smoke OUT=out BIN='{tools}' PYTHON={sys.executable} {arguments}"
    )


def made(arguments, tools=BIN):
    """The targets that a successful run has written."""
    def dates():
        return {path.name: path.stat().st_mtime_ns for path in pathlib.Path("out/smoke").glob("*/.steps/*")
                if path.suffix != ".lock"}
    before, result = dates(), make(arguments, tools)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return {name for name, date in dates().items() if before.get(name) != date}


class Report(html.parser.HTMLParser):
    def __init__(self, experiment):
        super().__init__()
        self.tags, self.pictures, self.text = set(), 0, ""
        self.folder = pathlib.Path("out/smoke", experiment)
        self.feed((self.folder / "report.html").read_text())
        rows = [line.split("\t") for line in (self.folder / "table.tsv").read_text().splitlines()]
        self.table = {row[0]: dict(zip(rows[0], row)) for row in rows[1:]}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            assert base64.b64decode(dict(attributes)["src"].split("base64,")[1]).startswith(b"\x89PNG")
            self.pictures += 1

    def handle_data(self, data):
        self.text += data

    def check(self, methods, pictures):
        assert list(self.table)[:len(methods)] == methods and self.pictures == pictures
        assert not self.tags & {"script", "link"}
        for method in methods:
            scores = json.loads((self.folder / f"{method}.json").read_text())
            for group in scores["by_gap"] + scores["by_square"] + scores.get("by_month", []):
                assert f"{group['rmse']:#.4g}" in self.text
            mu = scores["mu"]
            assert float(self.table[method]["mu"]) == pytest.approx(mu, rel=1e-3) and method in self.text


def wave(x, y, days):
    return 0.3 * np.sin(3 * x + 0.2 * days) * np.cos(2 * y)


def passes(seed, days, west=-60, south=35):
    """Longitudes, latitudes and days of a pass a day across a box of one degree."""
    rng, along = np.random.default_rng(seed), np.linspace(0, 1, 16)
    x = west + np.concatenate([np.linspace(*rng.uniform(0, 1, 2), 16) for _ in days])
    return x, south + np.tile(along, len(days)), (np.array(days)[:, None] + 0.4 + along / 5000).ravel()


@pytest.mark.once
def test_priors_and_gp():
    made("priors")
    Report("priors").check(["isotropic", "global-anisotropy", "local-anisotropy", "advection"], 3)
    made("gp")
    report = Report("gp")
    report.check(["oi", "oi-full", "unet", "spde-known", "spde-learned"], 10)
    assert float(report.table["oi-full"]["mse_ratio"]) < 1.05


@pytest.mark.once
def test_ssh_with_a_method_of_the_users():
    made(f"-j2 ssh SEA_LEVEL_METHODS='gauss fit 4dvarnet two-step' EXTRA='{PIPELINES}/examples/nearby.mk'")
    Report("ssh").check(["gauss", "fit", "4dvarnet", "two-step", "two-step-exact", "nearby"], 12)


@pytest.mark.once
def test_jet_one_method_at_a_time():
    jet, others = "jet EPOCHS= GAUSS_MINUTES=0.001", {"miost", "dynoi", "bfn", "qg"}
    assert {"truth.svt", "gauss.model"} < made(f"{jet} GOALS=gauss.json")
    rest = made(f"{jet} METHODS='gauss {' '.join(sorted(others))}' GOALS=table.tsv")
    assert {name.split(".")[0] for name in rest} == others | {"table"}
    height = decode(pathlib.Path("out/smoke/jet/truth.svt").read_bytes())[1]["truth"]
    assert height[:, 0].mean() - height[:, -1].mean() > 0.3


@pytest.mark.once
@pytest.mark.parametrize("experiment", ["gp", "ssh"])
def test_only_a_limit_that_is_asked_for_depends_on_the_clock(experiment):
    def limits(settings):
        lines = make(f"-n {experiment} SIZE=default {settings}").stdout.decode().splitlines()
        assert any("train " in line for line in lines)
        return [line for line in lines if "--minutes" in line]
    assert limits("") == []
    assert ["--minutes 7" in line for line in limits("UNET_MINUTES=7 FIT_MINUTES=7")] == [True]


@pytest.mark.once
def test_only_what_changed_runs_again():
    os.mkdir("bin")
    for tool in ("spde-sim", "obs-mask", "infer", "condsim", "score", "svt-select", "svt-merge", "svt-cat"):
        pathlib.Path("bin", tool).write_text(f'#!/bin/sh\nexec "{BIN}/{tool}" "$@"\n')
        os.chmod(f"bin/{tool}", 0o755)
    goal, ensemble = "gp GOALS='oi.json oi-full.json'", {"oi-full.part1", "oi-full.svt", "oi-full.json"}
    everything = made(goal, "bin")
    assert made(goal, "bin") == set()
    assert made(goal + " MEMBERS=4", "bin") == ensemble
    assert made(goal + " NOISE=0.02", "bin") == everything - {"truth.svt"}
    goal += " NOISE=0.02"
    whole = pathlib.Path("out/smoke/gp/oi.svt").read_bytes()

    # A tool that fails in one shard, after it has written some output.
    pathlib.Path("bin/condsim").write_text(f'#!/bin/sh\n"{BIN}/condsim" "$@"\n[ "$BREAK" != "$TARGET" ]\n')
    assert make(goal + " -k SHARDS=3 BREAK=oi-full.part2", "bin").returncode != 0
    assert not os.path.exists("out/smoke/gp/oi-full.part2")
    assert made(goal + " SHARDS=3", "bin") == ensemble - {"oi-full.part1"} | {"oi-full.part2"}
    assert pathlib.Path("out/smoke/gp/oi.svt").read_bytes() == whole
    os.utime("bin/score")
    assert made(goal + " SHARDS=3", "bin") == {"oi.json", "oi-full.json"}


# It makes a file if Make or the shell takes it for code.
CODE = "it's <b> \"#`touch ran`$(touch ran)$(shell touch ran);${shell touch ran} é"


def save_maps(name):
    t, y, x = np.meshgrid(np.arange(40.0), 35 + 0.1 * np.arange(10), -60 + 0.1 * np.arange(10), indexing="ij")
    write(name, time=("time", t[:, 0, 0], {"units": "days since 2020-01-01"}), lat=("lat", y[0, :, 0]),
          lon=("lon", x[0, 0]), v=field(wave(x, y, t)), mask=("lat lon", np.ones((10, 10), "i1")))


@pytest.mark.once
def test_gridded_keeps_the_environments_text_as_text(monkeypatch):
    name = CODE + ".nc"
    save_maps(name)
    monkeypatch.setenv("TRUTH", name)
    goal = "gridded VAR=v METHODS=gauss SAMPLING='--random 0.2'"
    everything = made(goal)
    os.utime(name)
    assert made(goal) == everything
    monkeypatch.delenv("TRUTH")
    report = Report("gridded")
    report.check(["gauss"], 7)
    assert f"v of {name}, from" in report.text and not list(pathlib.Path().rglob("ran"))
    assert b"TRUTH=" in make("gridded").stderr


def test_clouds_scores_what_they_hid_and_gives_the_gain_over_the_first_row():
    save_maps("maps.nc")
    t, y, x = np.meshgrid(np.arange(5.0), np.arange(8.0), np.arange(8.0), indexing="ij")
    write("l3.nc", time=("time", t[:, 0, 0], {"units": "days since 2020-01-01"}), lat=("lat", y[0, :, 0]),
          lon=("lon", x[0, 0]), w=field(np.where(np.sin(x + t) * np.cos(y - t) > 0.2, np.nan, 1)))
    made("clouds TRUTH=maps.nc VAR=v CLOUDS=l3.nc CLOUDS_VAR=w NOISE=0.01 METHODS=gauss FIGURES=maps "
         f"EXTRA='{PIPELINES}/examples/dineof.mk'")
    report = Report("clouds")
    report.check(["gauss", "dineof"], 1)
    errors = {}
    for method in report.table:
        data = decode((report.folder / f"{method}.view.svt").read_bytes())[1]
        errors[method] = np.sqrt(np.mean((data["estimate"] - data["truth"])[np.isnan(data["obs"])] ** 2))
        assert float(report.table[method]["rmse"]) == pytest.approx(errors[method], rel=1e-3)
    low, gain, high = (float(report.table["dineof"][key]) for key in ("gain_low", "gain", "gain_high"))
    assert gain == pytest.approx(1 - errors["dineof"] / errors["gauss"], rel=1e-3) and low < gain < high
    assert report.table["gauss"]["gain"] == "-"


def test_dineof_completes_a_matrix_of_low_rank_and_empty_steps():
    rng, days = np.random.default_rng(0), np.arange(60)[:, None]
    truth = 15 + np.einsum("tk,kyx->tyx", np.sin(days * [0.1, 0.17, 0.26]), rng.normal(size=(3, 9, 8)))
    obs = np.where(rng.random(truth.shape) < 0.4, np.nan, truth + 0.02 * rng.normal(size=truth.shape))
    obs[3::6], obs[:, 0], mask = np.nan, np.nan, np.ones((9, 8))
    mask[0] = 0
    command = f"PYTHONPATH='{PIPELINES.parent}/python' {sys.executable} '{PIPELINES}/examples/dineof.py'"
    header, data = decode(run(command, fields(obs=obs, mask=mask)))
    error = (data["estimate"] - truth)[:, 1:]
    assert np.isnan(data["estimate"][:, 0]).all() and error.std() < 0.05
    assert error[3::6].std() < 0.5 * (truth[3::6] - truth[2::6]).std()
    data["obs"][:] = np.nan
    assert "no values in obs" in refusal(command, encode(header, data))


@pytest.mark.once
def test_every_path_and_title_on_the_command_line_stays_text(tmp_path):
    folder = tmp_path / CODE
    shutil.copytree(PIPELINES, folder / "pipelines", ignore=shutil.ignore_patterns("out"))
    os.symlink(BIN, folder / "bin")
    save_maps(folder / f"{CODE}.nc")
    (folder / f"{CODE}.tsv").write_text("method\trmse\nothers\t7\n")
    (folder / "flags").write_text("--method gauss")
    (folder / f"{CODE}.mk").write_text("mine.svt: test.svt $(BESIDE)/flags\n\tinfer `cat $(word 2,$^)` < $<")
    given = {"TRUTH": f"{CODE}.nc", "MODEL": f"{CODE}.n?", "EXTRA": f"{CODE}.mk", "PUBLISHED": f"{CODE}.tsv",
             "OUT": folder / "out", "BIN": folder / "bin", "TITLE": "1" + CODE, "INTRODUCTION": "2" + CODE,
             "caption.maps": "3" + CODE, "IMPORT": "--mask " + shlex.quote(f"{folder}/{CODE}.nc"),
             "SRUN_OPTIONS": CODE, "VAR": "v", "METHODS": "", "FIGURES": "maps", "SAMPLING": "--random 0.2"}

    def call(**changes):
        words = [shlex.quote(f"{name}={value}") for name, value in (given | changes).items()]
        return f"make -C pipelines gridded SIZE=smoke {' '.join(words)}"
    run(call(), cwd=folder)
    os.symlink(folder / "out", "out")
    report = Report("gridded")
    report.check(["mine"], 1)
    assert all(digit + CODE in report.text for digit in "123") and report.table["others"]["rmse"] == "7"
    for name in ("GOALS", "SIZE", "DATA", "OBS", "HOLDOUT", "VAR", "IMPORT"):
        assert "touch" in refusal(call(**{name: "`touch ran`$(shell touch ran)"}), status=2, cwd=folder)
    assert "quote" in refusal(call(IMPORT="--mask it's.nc"), status=2, cwd=folder)
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.once
def test_ose_learns_from_tracks_alone():
    for seed, name in enumerate(("a1.nc", "a2.nc", "c.nc")):
        x, y, days = passes(seed, range(40))
        track(name, x, y, days, wave(x, y, days))
    made("ose OBS='a*.nc' HOLDOUT=c.nc VAR=v GRID=-60,-59,35,36,0.1 BINNING='--noise 0.02'")
    report = Report("ose")
    report.check(["gauss", "fit", "two-step"], 5)
    assert all(float(row["rmse"]) < 0.12 for row in report.table.values())
    assert b"c.nc" not in run("svt-info out/smoke/ose/observed.svt")


@pytest.mark.once
def test_the_forecasts_of_an_experiment_are_those_of_each_issue():
    for seed, name in enumerate(("a.nc", "c.nc")):
        x, y, days = passes(seed, range(20))
        track(name, x, y, days, wave(x, y, days))
    made("ose OBS=a.nc HOLDOUT=c.nc VAR=v GRID=-60,-59,35,36,0.1 BINNING='--noise 0.02' TEST=16.. "
         "LEADS='2 1' PAST=10 GOALS=forecasts.tsv")
    folder = pathlib.Path("out/smoke/ose")
    issued = decode(run("svt-select --time 6..15 --ahead 2 observed.svt | infer --model sea-level "
                        "| forecast --issue 9", cwd=folder))[1]["estimate"]
    own, still = (decode((folder / name).read_bytes())[1]["estimate"]
                  for name in ("lead-2.svt", "still-2.svt"))
    assert len(own) == 4 and (own[1] == issued[11]).all() and np.allclose(still[1], issued[9], atol=1e-7)
    rows = [line.split()[0] for line in (folder / "forecasts.tsv").read_text().splitlines()]
    assert rows == ["method", "lead-2", "lead-1"]


@pytest.mark.parametrize("sea, west, south",
                         [("gulf", -67, 31), ("extension", -53, 32), ("northeast", -33, 35)])
def test_a_box_of_the_atlantic_holds_out_the_points_two_degrees_inside_it(sea, west, south):
    along = np.linspace(0.05, 13.95, 140)
    for name in ("a.nc", "c.nc"):
        write(name, time=("time", 250 + along / 500, {"units": "days since 2022-01-01"}),
              lon=("time", west + along), lat=("time", south + along), sla=field(np.sin(along), "time"))
    made(f"{sea} OBS=a.nc HOLDOUT=c.nc SPAN=2022-09-07..2022-09-09 GOALS='observed.svt holdout.svt'")
    header = decode(pathlib.Path(f"out/smoke/{sea}/observed.svt").read_bytes())[0]
    assert (header.x.first, header.y.first, header.x.count, header.y.count) == (west, south, 113, 113)
    points = decode(pathlib.Path(f"out/smoke/{sea}/holdout.svt").read_bytes())[1]
    assert np.allclose(np.concatenate(points["points_y"]), south + along[20:120])


def test_dc2021a_on_files_in_its_layout():
    os.mkdir("dc_obs")
    for seed, mission in enumerate("alg c2 h2g j2g j2n j3 s3a".split()):
        x, y, days = passes(seed, range(24441, 24457))  # from 2016-12-01
        write(f"dc_obs/dt_gulfstream_{mission}_phy_l3_20161201-20180131_285-315_23-53.nc",
              time=("time", days, {"units": "days since 1950-01-01"}), longitude=("time", x + 360),
              latitude=("time", y), sla_unfiltered=field(wave(x, y, days) - 0.49, "time"),
              mdt=field(0 * x + 0.5, "time"), lwe=field(0 * x + 0.01, "time"))
    made(
        "dc2021a DATA=. METHODS=gauss GRID=-60,-59,35,36,0.1 SPAN=2016-12-01..2016-12-16 "
        "TRAIN=0..5 VALID=6..10 TEST=2016-12-12..2016-12-16")
    report = Report("dc2021a")
    report.check(["gauss"], 5)
    assert float(
        report.table["gauss"]["rmse"]) < 0.05 and report.table["DUACS (published)"]["lambda_x"] == "152"
    assert b"_c2_" not in run("svt-info out/smoke/dc2021a/observed.svt")


def test_natl60_on_files_in_its_layout():
    os.makedirs("dc_ref"), os.makedirs("dc_obs")
    lon, lat, units = -60 + (np.arange(20) + 0.5) / 20, 35 + (np.arange(20) + 0.5) / 20, "since 2012-10-01"
    for day in range(16):
        days = day + (np.arange(24) + 0.5) / 24
        write(f"dc_ref/NATL60-CJM165_GULFSTREAM_y2012m10d{day + 1:02}.1h_SSH.nc", lon=("lon", lon),
              lat=("lat", lat), time=("time", days * 86400, {"units": "seconds " + units}),
              sossheig=field(wave(lon, lat[:, None], days[:, None, None])))
    for seed, mission in enumerate(
            "jason1 envisat geosat2 topex-poseidon_interleaved nadir_swot karin_swot".split()):
        x, y, days = passes(seed, range(16))
        axes = "nC time" if mission == "karin_swot" else "time"
        x, y = (x + 0.002 * np.arange(52)[:, None], np.tile(y,
                                                            (52, 1))) if mission == "karin_swot" else (x, y)
        write(f"dc_obs/2020a_SSH_mapping_NATL60_{mission}.nc",
              time=("time", days, {"units": "days " + units}),
              lon=(axes, x + 360, {"units": "deg", "valid_max": np.int32(359999999)}),
              lat=(axes, y, {"units": "deg"}), ssh_model=field(wave(x, y, days), axes))
    made(
        "natl60 DATA=. METHODS=gauss GRID=-59.95,-59.05,35.05,35.95,0.1 YEAR=2012-10-01..2012-10-16 "
        "TEST=0..4 VALID=5..9 TRAIN=10.. SHOWN=0..2")
    report = Report("natl60")
    report.check(["gauss"], 7)
    assert float(
        report.table["gauss"]["rmse"]) < 0.03 and report.table["MIOST (published)"]["lambda_t"] == "10.33"


@pytest.mark.once
def test_basin_scores_its_regions_and_maps_the_gain():
    for seed, name in enumerate(("obs.nc", "c2.nc")):
        x, y, t = passes(seed, range(24))
        track(name, x, y, t, wave(x, y, t))
    write("mdt.nc", lat=("lat", np.arange(34.0, 38)), lon=("lon", np.arange(-61.0, -57)),
          mdt=("lat lon", 0.1 * np.indices((4, 4))[0], {"units": "m"}))
    made("basin OBS=obs.nc HOLDOUT=c2.nc MDT=mdt.nc VAR=v GRID=-60,-59,35,36,0.125 SPAN=.. TRAIN=0..11 "
         "VALID=12..15 TEST=16.. REGIONS='west east' region.west=-60,-59.5,35,36 region.east=-59.5,-59,35,36 "
         "SQUARE=4 EPOCHS= GAUSS_MINUTES=0.001 QG_MINUTES=0.001 FIGURES='errors gains'")
    report = Report("basin")
    report.check(["gauss", "qg", "sea-level"], 2)
    gauss, qg, _ = report.table.values()
    assert sorted(("rmse", "west_rmse", "east_rmse"), key=lambda key: float(qg[key]))[1] == "rmse"
    gain = 1 - float(qg["west_rmse"]) / float(gauss["west_rmse"])
    assert float(qg["west_gain"]) == pytest.approx(gain, abs=5e-3)
    assert "mdt" in decode((report.folder / "qg.svt").read_bytes())[1]


@pytest.mark.once
def test_global_scores_by_latitude_and_hides_the_truth_from_its_shards():
    made("global BOX=170,-170,68,72 GRID=20x8 SHARDS=2 BY=latitude,square,gap FIGURES='errors latitudes'")
    report = Report("global")
    report.check(["qg-plain", "sea-level"], 2)
    assert float(report.table["sea-level"]["mu"]) > 0.4 and "70..80" in report.text
    assert np.loadtxt(report.folder / "sea-level.latitudes.tsv", skiprows=1)[:, 0].tolist() == [65, 75]
    assert set(decode((report.folder / "test.svt").read_bytes())[1]) == {"mask", "obs", "obs_sd"}
