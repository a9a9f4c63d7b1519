"""The Python package: its Datasets against nc-export's, its wheel and its two examples."""
import io
import json
import os
import pathlib
import pickle
import select
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spdevar
import svt
from files import close, maps
from pipes import decode, encode, fields, run
from spdevar import copies

ROOT = pathlib.Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "tests/data/version1.svt"
pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture(autouse=True)
def tools_under_test(monkeypatch):
    monkeypatch.setenv("SPDEVAR_BIN", os.path.dirname(shutil.which("spdevar")))


def test_svt_says_what_a_file_is():
    maps("new.nc")
    xr.Dataset({"a": 1.0}).to_netcdf("old.nc", format="NETCDF3_CLASSIC")
    for name in "new.nc", "old.nc":
        with pytest.raises(ValueError, match="is NetCDF.*nc-import"):
            svt.load(name)
    whole = SAMPLE.read_bytes()
    for start, cause in ((b"lon,lat,sla\n1,2,3", "not an spdevar stream"), (b"", "empty"),
                         (whole[:8] + b"\2" + whole[9:], "version 2"), (whole[:10], "cut short")):
        with pytest.raises(ValueError, match=cause):
            svt.load(io.BytesIO(start))


def test_svt_drops_nothing_in_silence_and_keeps_a_file_that_it_cannot_replace():
    header, data = decode(fields(obs=np.ones((2, 3, 4))))
    with pytest.warns(UserWarning, match="estimate is not written"):
        svt.save("a.svt", header, {**data, "estimate": data["obs"]})
    with pytest.warns(UserWarning, match="sd is not written"):
        svt.write(io.BytesIO(), header, {}, [{"obs": step, "sd": step} for step in data["obs"]])
    with pytest.warns(UserWarning, match="obs has 3 steps"):
        encode(header, {"obs": np.ones((3, 3, 4))})
    with pytest.raises(ValueError, match="shape"):
        svt.save("a.svt", header, {"obs": np.zeros((2, 4, 3))})
    assert os.listdir() == ["a.svt"] and (svt.load("a.svt")[1]["obs"] == 1).all()


@pytest.mark.parametrize("packing", ["", "-z"])
def test_a_stream_opens_as_its_export_does_and_comes_back(packing):
    run(f"svt-select {packing} {SAMPLE} | tee a.svt | nc-export a.nc")
    ours, theirs = spdevar.open_stream("a.svt"), xr.load_dataset("a.nc")
    part = dict(time=slice(None, None, -1), member=1, x=[2, 0])
    xr.testing.assert_equal(pickle.loads(pickle.dumps(ours)).isel(part), theirs.isel(part))
    xr.testing.assert_equal(ours, theirs)
    assert ours.truth.attrs == {"long_name": "sea level η", "units": "m"}
    spdevar.to_stream(ours, "b.svt")
    (before, old), (after, new) = svt.load("a.svt"), svt.load("b.svt")
    assert before.variables == after.variables and before.attributes == after.attributes
    assert (before.x, before.time, before.calendar) == (after.x, after.time, "noleap")
    np.testing.assert_equal(new, old)


def test_a_plain_file_is_checked_whole_and_then_read_by_the_step():
    whole = fields(obs=np.arange(24.).reshape(3, 2, 4))
    pathlib.Path("a.svt").write_bytes(whole)
    lazy = spdevar.open_stream("a.svt")
    pathlib.Path("a.svt").write_bytes(whole[:-40])
    assert lazy.obs[1, 1, 1] == 13
    for read in lambda: lazy.obs[2].values, lambda: spdevar.open_stream("a.svt"):
        with pytest.raises(ValueError, match="cut short"):
            read()


def images(steps=3):
    lon, lat = np.linspace(-60, -58.9, 12, dtype="f4"), np.linspace(31, 30.1, 10)
    values = 15 + np.sin(3 * lon[:, None, None]) + np.cos(4 * lat[:, None]) + 0.05 * np.arange(steps)
    coords = {"lon": lon, "latitude": lat, "time": pd.date_range("2020-01-01T06", periods=steps)}
    return xr.DataArray(values, coords, tuple(coords), "sst", {"units": "degC"})


def test_a_dataset_is_written_as_nc_import_would_read_it():
    images().to_netcdf("a.nc")
    spdevar.to_stream(images().rename("truth"), "a.svt")
    (ours, data), (theirs, wanted) = svt.load("a.svt"), decode(run("nc-import a.nc --float64"))
    assert ours.grid == "geographic" and ours.variables["truth"].units == "degC" and not ours.x.listed
    for axis in "x", "y", "time":
        close(getattr(ours, axis).values, getattr(theirs, axis).values, 1e-5)
    np.testing.assert_array_equal(data["truth"], wanted["truth"])
    spdevar.to_stream(images().isel(time=1), "one.svt")
    assert svt.load("one.svt")[0].time == svt.Axis(1, 18263.25)
    crs = xr.Variable((), 0, {"grid_mapping_name": "mercator", "standard_parallel": [1.5, 2]})
    spdevar.to_stream(images().rename("obs").assign_coords(crs=crs).assign_attrs(standard_name="a"), "c.svt")
    assert svt.load("c.svt")[0].attributes == {
        "standard_name": "a", "grid_mapping_name": "mercator", "grid_mapping_standard_parallel": "1.5 2.0"}
    for bad, cause in ((images().drop_vars("lon"), "no coordinates"),
                       (images().rename("a b"), "rename"), (images().astype(str), "only numbers"),
                       (images().isel(lon=0), "cannot hold"), (images().isel(time=[0, 0]), "repeated"),
                       (spdevar.open_stream(SAMPLE).isel(time=[0]), "does not add up")):
        with pytest.raises(ValueError, match=cause):
            spdevar.to_stream(bad, "a.svt")


def test_filters_take_datasets_and_failures_are_exceptions(monkeypatch):
    both = xr.Dataset({"truth": images(), "estimate": images() + 0.25})
    both.estimate.attrs["units"] = "degC"
    cut = spdevar.apply("svt-select", both, box=(-59.55, -58, 0, 50), time=(pd.Timestamp("2020-01-02"), None))
    assert dict(cut.sizes) == {"time": 2, "y": 10, "x": 7}
    assert spdevar.score(cut)["rmse"] == pytest.approx(0.25)
    with pytest.raises(spdevar.ToolError, match="infer: unknown option '--no-such") as caught:
        spdevar.apply("infer", both, no_such=True)
    assert caught.value.status == 2
    with pytest.raises(spdevar.ToolError, match="absent.nc: No such file"):
        spdevar.map("absent.nc")
    monkeypatch.setenv("SPDEVAR_BIN", ".")
    with pytest.raises(spdevar.ToolError, match="tools are not in"):
        spdevar.map("absent.nc")


def test_map_takes_a_file_a_dataset_or_a_table(capsys):
    truth = images()
    cloudy = truth.where(np.random.default_rng(1).random(truth.shape) < 0.6)
    cloudy.to_netcdf("a.nc")
    cloudy.encoding.update(dtype="int8", scale_factor=0.001)  # which would not hold the values
    options = dict(noise=0.01, land="none", threads=1)
    from_file = spdevar.map(pathlib.Path("a.nc"), **options)
    assert os.listdir() == ["a.nc"] and "gauss" in capsys.readouterr().err
    wanted = truth.sortby("latitude").transpose("time", "latitude", "lon").values
    assert np.abs(from_file.estimate - wanted).mean() < 0.05 and from_file.withheld_rmse < 0.5
    xr.testing.assert_equal(spdevar.map(cloudy.to_dataset(), **options), from_file)
    table = cloudy.to_dataframe().dropna()
    for again in False, True:
        capsys.readouterr()
        from_table = spdevar.map([table[:90], table[90:]], "b.nc", grid="-60,-58.9,30.1,31,0.1", **options)
        assert ("spdevar: mapping" in capsys.readouterr().err) != again
    np.testing.assert_allclose(from_table.obs, from_file.obs, atol=1e-5)
    assert np.abs(from_table.estimate - wanted).mean() < 0.05


@pytest.mark.parametrize("west, turn", [(178, 180), (-2, 0)])
@pytest.mark.parametrize("ordered", [False, True])
def test_longitudes_that_wrap_are_joined(west, turn, ordered):
    whole = images().assign_coords(lon=west + 0.5 * np.arange(12))
    wrapped = whole.assign_coords(lon=(whole.lon + turn) % 360 - turn)
    spdevar.to_stream(whole, "a.svt")
    spdevar.to_stream(wrapped.sortby("lon") if ordered else wrapped, "b.svt")
    run("cmp a.svt b.svt")


def packed():
    """As ice is stored: in bytes, with a code beyond the valid range for the last column."""
    stored = np.round(20 * (images() - 13)).astype("u1").where(images().lon < -58.95, 254)
    stored[0, 0, 0] = 255
    stored.attrs = dict(scale_factor=np.float32(0.01), _FillValue=np.uint8(255),
                        valid_range=np.uint8([0, 100]))
    stored.astype("u1").to_netcdf("a.nc")


def test_packed_values_reach_the_tools_as_they_do_from_their_file():
    packed()
    decoded, raw = xr.load_dataset("a.nc"), xr.load_dataset("a.nc", decode_cf=False)
    xr.testing.assert_equal(spdevar.apply("svt-select", raw), spdevar.apply("svt-select", decoded))
    wanted = decode(run("nc-import a.nc --land none"))[1]["truth"]
    assert np.isnan(wanted[:, :, -1]).all() and 0.2 < np.nanmean(wanted) < 0.8
    for dataset in decoded, raw:
        copies.write_dataset(dataset, "b.nc")
        np.testing.assert_array_equal(decode(run("nc-import b.nc --land none"))[1]["truth"], wanted)
    decoded.sst.values[...] = 1000.123
    copies.write_dataset(decoded, "b.nc")
    close(decode(run("nc-import b.nc"))[1]["truth"], 1000.123, 1e-4)
    decoded.sst.encoding = {}
    with pytest.raises(ValueError, match="valid_"):
        spdevar.map(decoded)


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/*.model")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("error:Duplicate dimension")
def test_a_model_is_the_same_after_a_time_as_a_dataset(path):
    spdevar.to_stream(spdevar.open_stream(path), "a.model")
    (before, old), (after, new) = svt.load(path), svt.load("a.model")
    assert before == after and list(before.attributes) == list(after.attributes)
    np.testing.assert_equal(new, old)


def test_a_model_goes_from_train_to_infer_with_no_file():
    run("spde-sim --size 10x8 --steps 8 | obs-mask --random 0.4 --noise 0.1 > a.svt")
    run("train --method gauss --epochs 1 a.svt > a.model; infer --model a.model < a.svt > b.svt")
    obs = spdevar.open_stream("a.svt")
    mapped = spdevar.apply("infer", obs, model=spdevar.apply("train", obs, method="gauss", epochs=1))
    xr.testing.assert_equal(mapped, spdevar.open_stream("b.svt"))
    merged = spdevar.apply("svt-merge", None, obs[["truth"]], mapped[["estimate"]])
    assert spdevar.score(merged)["rmse"] == spdevar.score("b.svt")["rmse"]


def test_an_open_stream_never_gives_the_values_of_another_file():
    spdevar.to_stream(images(), "a.svt")
    first = spdevar.open_stream("a.svt")
    assert spdevar.open_stream("a.svt", decode_cf=False).time.dtype.kind == "i"
    spdevar.to_stream(images().copy(data=images().values + 5), "a.svt")
    with pytest.raises(ValueError, match="changed"):
        first.sst.load()


def test_map_replaces_neither_the_file_of_a_dataset_nor_one_among_its_copies():
    images().to_netcdf("a.nc")
    with pytest.raises(ValueError, match="is, holds or lies in the input"):
        spdevar.map(xr.load_dataset("a.nc"), "a.nc")
    run("mkdir b.inputs; echo mine > b.inputs/input1.nc")
    with pytest.raises(FileExistsError, match="force=True"):
        spdevar.map(images(), "b.zarr.zip")
    assert run("cat b.inputs/*") == b"mine\n"
    result = spdevar.map(images(), "b.zarr.zip", force=True, land="none", threads=1)
    close(result.obs.mean(), images().mean(), 1e-4)


@pytest.mark.once
def test_a_tool_ends_with_the_python_that_started_it():
    os.mkfifo("feed")
    code = f"import spdevar; spdevar.apply('svt-select', None, {os.path.abspath('feed')!r})"
    with subprocess.Popen([sys.executable, "-Bc", code], cwd=ROOT / "python") as python:
        with open("feed", "wb") as feed:
            python.kill()
            closed = select.poll()
            closed.register(feed, select.POLLERR)
            assert closed.poll(60000)


@pytest.mark.once
def test_the_notebook_goes_from_files_to_a_figure(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells, names = json.loads((ROOT / "python/examples/map.ipynb").read_text())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    truth = names["ocean"].truth
    ours = names["ds"].estimate.interp(x=truth.x, y=truth.y).assign_coords(time=truth.time)
    assert np.sqrt(((ours - truth) ** 2).mean()) < 0.5 * truth.std()
    assert names["plt"].imread("figure.png").std() > 0.1


@pytest.mark.once
def test_the_wheel_is_typed_and_gives_xarray_its_backend():
    shutil.copytree(ROOT / "python", "source/python", ignore=shutil.ignore_patterns("*.egg-info"))
    shutil.copy(ROOT / "pyproject.toml", "source")
    run(f"{sys.executable} -c 'import setuptools.build_meta as b; b.build_wheel(\"..\")'", cwd="source")
    release = run("spdevar --version").split()[-1].decode()
    zipfile.ZipFile(f"spdevar-{release}-py3-none-any.whl").extractall("site")
    assert os.path.exists("site/spdevar/py.typed")
    shutil.copy(SAMPLE, "no-suffix")
    code = ("import spdevar, xarray; assert '/site/' in spdevar.__file__\n"
            "print(spdevar.apply('svt-select', xarray.open_dataset('no-suffix')).members.max().item())")
    assert run(f"PYTHONPATH=$PWD/site SPDEVAR_BIN= {sys.executable} -", code.encode()) == b"5.75\n"


@pytest.mark.once
def test_particles_drift_at_the_geostrophic_speed_of_each_member():
    pytest.importorskip("parcels", "4")
    x = xr.DataArray(np.arange(-60, -55, 0.25), dims="lon")
    y = xr.DataArray(np.arange(38, 42, 0.25), dims="lat")
    coords = {"lon": x, "lat": y, "time": pd.date_range("2020-01-01", periods=4)}
    slopes = xr.DataArray([0.1, -0.2], dims="member")  # metres in a degree of latitude
    members = (slopes * y + 0 * x).expand_dims(time=4).assign_attrs(units="m")
    spdevar.to_stream(xr.Dataset({"estimate": members.isel(member=0), "members": members}, coords), "a.svt")
    run("currents --members < a.svt | nc-export --names duacs map.nc")
    run(f"{sys.executable} {ROOT}/python/examples/drift.py map.nc paths.csv --start=-57,40 --start=-55.3,39 "
        "--date 2020-01-01 --days 3")
    ends = pd.read_csv("paths.csv").query("time == '2020-01-04'").set_index(["particle", "member"])
    degree = 6371e3 * np.pi / 180
    speed = -9.81 / (2 * 7.2921e-5 * np.sin(np.radians(40))) * slopes.values / degree
    metres = (ends.longitude[0] + 57) * degree * np.cos(np.radians(40))
    np.testing.assert_allclose(metres, speed * 3 * 86400, rtol=0.005)
    np.testing.assert_allclose(ends.latitude[0], 40, atol=1e-4)
    assert list(ends.longitude[1].index) == [0]  # in the other member it has left the map
