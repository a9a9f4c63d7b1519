"""svt-info, svt-select, svt-merge, nc-export and python/svt.py."""
import json
import os
import pathlib
import shlex

import netCDF4
import numpy as np
import pytest

import svt
from files import DAY, FIELD, close, imported, maps, track
from pipes import attempt, decode, encode, fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
VERSION_1 = (pathlib.Path(__file__).parents[1] / "data/version1.svt").read_bytes()
AWKWARD = "it's \"a\" `b` $(c)\n\t100% \\ η \x1b[2J"


def save(**streams):
    for name, stream in streams.items():
        pathlib.Path(name).write_bytes(stream)


@pytest.mark.parametrize("command", ["cat", "svt-select", "svt-select -z", "svt-merge -"])
def test_version_1_opens_whole(command):
    header, data = decode(run(command, VERSION_1))
    assert (header.grid, header.calendar) == ("geographic", "noleap")
    assert header.dimensions == {"member": 2, "point": -1}
    assert (header.x, header.time) == (svt.Axis(3, -65, 0.25), svt.Axis(2, 15614.5, 1))
    assert header.y.listed == [33, 34.5]
    assert header.variables["truth"] == svt.Variable("time,y,x", "float32", "m", "sea level η")
    assert header.attributes == {"note": "tab\t, line\n, 100%"}
    assert header.history[:2] == ["first stage", "second stage"]
    assert data["scale"] == 0.1 and [list(step) for step in data["points_value"]] == [[], [1.5, -2.5]]
    close(data["mask"], [[0, 1, 1], [1, 1, 1]])
    close(data["truth"], np.where(data["mask"], np.arange(12).reshape(2, 2, 3), np.nan))
    close(data["members"], np.arange(24).reshape(2, 2, 2, 3) / 4)


def test_python_refuses_every_cut_and_a_flip_in_every_byte():
    for at, byte in enumerate(VERSION_1):
        for damaged in (VERSION_1[:at], VERSION_1[:at] + bytes([byte ^ 1 << at % 8]) + VERSION_1[at + 1:]):
            with pytest.raises(ValueError):
                decode(damaged)


@pytest.mark.parametrize("tool", ["svt-info", "svt-select", "svt-merge -", "nc-export a.nc"])
def test_damage_is_status_1_and_a_message(tool):
    packed = run("svt-select -z", VERSION_1)
    for damaged in (VERSION_1[:-1], packed[:-1], VERSION_1[:-60] + b"?" + VERSION_1[-59:]):
        assert "standard input" in refusal(tool, damaged)
    assert not os.listdir()


def test_info():
    found = json.loads(run("svt-info --json", VERSION_1))
    assert found["variables"]["truth"] == dict(type="float32", axes="time,y,x", units="m", valid=10,
                                               missing=2, minimum=1, mean=6, maximum=11, title="sea level η")
    assert found["time"]["last_date"] == "2012-10-13T12:00:00"
    assert found["dimensions"] == {"member": 2, "point": None}
    rows = [line.split() for line in run("svt-info", VERSION_1).decode().splitlines()]
    assert "truth time,y,x float32 10 16.7% 1 6 11 m".split() in rows
    empty = json.loads(run("svt-info --json", fields(a=FIELD * np.nan)))
    assert empty["variables"]["a"]["mean"] is None


def test_awkward_text_stays_text():
    name = AWKWARD.replace("\\", "")
    maps(name, v=("time lat lon", FIELD, {"long_name": AWKWARD, "units": AWKWARD}))
    stream = run(f"nc-import {shlex.quote(name)}")
    found = json.loads(run("svt-info --json", stream))
    assert found["variables"]["truth"]["title"] == AWKWARD
    assert run(found["history"][0]) == stream
    assert b"\x1b" not in run("svt-info", stream)
    run(f"nc-export a.nc --title {shlex.quote(AWKWARD)}", stream)
    with netCDF4.Dataset("a.nc") as file:
        assert file.title == file["truth"].long_name == AWKWARD


@pytest.mark.parametrize("options, names", [
    ("--var truth", ["mask", "truth"]),
    ("--var 'm*,scale' --drop mask", ["scale", "members"]),
    ("--drop truth,members,'theta_*'", ["mask", "scale", "points_value"]),
    ("--var points_value", ["points_value"]),
])
def test_select_variables(options, names):
    assert list(decode(run(f"svt-select {options}", VERSION_1))[0].variables) == names


def test_select_steps_and_cells():
    whole = decode(VERSION_1)[1]
    command = "svt-select --drop 'points_*' --time 2012-10-13 --box 295.25,296,34,40"
    header, data = decode(run(command, VERSION_1))
    assert (header.x, header.time) == (svt.Axis(2, -64.75, 0.25), svt.Axis(1, 15615.5, 1))
    assert header.y.first == 34.5
    close(data["members"], whole["members"][1:, :, 1:, 1:])
    close(data["mask"], whole["mask"][1:, 1:])
    assert "it has: mask scale" in refusal("svt-select --var thruth", VERSION_1)
    assert "no step" in refusal("svt-select --time 2..", VERSION_1)
    assert "no cell" in refusal("svt-select --box 0,1,0,1", VERSION_1)


def test_select_points():
    track("a.nc", [179, -179, 0, 179], [0, 0, 0, 50], 0, [1, 2, 3, 4])
    data = decode(run("nc-import a.nc --as points | svt-select --box 170,-170,-1,1"))[1]
    close([data["points_value"][0], data["points_x"][0]], [[1, 2], [179, -179]])


def test_merge_maps():
    save(a=fields(truth=FIELD, obs=FIELD, mask=FIELD[0] > 0), b=fields(obs=-FIELD, mask=FIELD[1] > 0))
    result = attempt("svt-merge a b")
    data = decode(result.stdout)[1]
    close([data["truth"], data["obs"]], [FIELD, -FIELD])
    close(data["mask"], (FIELD[:2] > 0).all(0))
    assert b"replaces the earlier obs\n" in result.stderr


@pytest.mark.parametrize("other, words", [
    (fields(units="m", estimate=FIELD[:2]), "--time"),
    (fields(units="m", estimate=FIELD[:, 1:]), "--box"),
    (fields(units="cm", estimate=FIELD), "--units"),
    (fields(units="m", estimate=FIELD)[:-3], "cut short"),
], ids=range(4))
def test_merge_refuses(other, words):
    save(a=fields(units="meters", truth=FIELD), b=other)
    assert words in refusal("svt-merge a b")


@pytest.mark.parametrize("order", ["maps points", "points maps"])
@pytest.mark.parametrize("step", ["1", "6h", "10"])
def test_merge_deals_points_to_the_nearest_step(order, step):
    maps()
    track("b.nc", -59, 30, [-3, -0.5, 0.4, 0.5, 1.49, 2.2, 2.5, 9], np.arange(8))
    save(maps=run("nc-import a.nc"), points=run(f"nc-import b.nc --as points --step {step}"))
    result = attempt(f"svt-merge {order}")
    header, data = decode(result.stdout)
    assert (header.x.count, header.time) == (6, svt.Axis(3, DAY, 1)) and b"3 of 8 points" in result.stderr
    assert [list(values) for values in data["points_value"]] == [[1, 2], [3, 4], [5]]
    close(data["points_time"][1], [DAY + 0.5, DAY + 1.49])
    close(data["truth"], FIELD)


def test_merge_refuses_points_of_another_period():
    maps()
    track("b.nc", [-59], 30, 400, 1)
    assert "none of its 1 points" in refusal("svt-merge <(nc-import a.nc) <(nc-import b.nc --as points)")


@pytest.mark.parametrize("options, axes", [("", ("member", "time", "y", "x")),
                                           ("--time-first --deflate 0", ("time", "member", "y", "x"))])
def test_export(options, axes):
    header, data = decode(VERSION_1)
    run(f"nc-export a.nc {options}", VERSION_1)
    with netCDF4.Dataset("a.nc") as file:
        assert (file.data_model, file.Conventions) == ("NETCDF4", "CF-1.8")
        assert file.note == header.attributes["note"] and file["time"].calendar == "noleap"
        assert file.history.startswith("first stage\nsecond stage\nnc-export a.nc")
        assert file["members"].dimensions == axes and file["truth"].units == "m"
        assert (file["x"].units, file["y"].standard_name) == ("degrees_east", "latitude")
        close(file["members"][:], data["members"].swapaxes(0, axes.index("time")))
        close(file["truth"][:].filled(np.nan), data["truth"])
        close(file["mask"][:], data["mask"])
        close(file["y"][:], [33, 34.5])
        close(file["time"][:], header.time.values * 86400)
        assert file["scale"][...] == 0.1
        assert list(file["point_count"][:]) == [0, 2] and list(file["points_value"][:]) == [1.5, -2.5]


def test_what_is_exported_imports_again():
    for stream in (fields(truth=FIELD), VERSION_1):
        before, expected = decode(stream)
        run("nc-export a.nc", stream)
        after, data = imported("a.nc --var truth")
        assert (after.grid, after.calendar) == (before.grid, before.calendar)
        assert (after.x, after.time) == (before.x, before.time)
        close(data["truth"], expected["truth"])
    track("b.nc", [1, 2, 3], 4, [0.25, 0.5, 2], [5, 6, 7])
    run("nc-import b.nc --as points | nc-export a.nc")
    data = imported("a.nc --var points_value --as points")[1]
    assert [list(step) for step in data["points_time"]] == [[DAY + 0.25, DAY + 0.5], [], [DAY + 2]]


def test_export_refuses():
    header, data = decode(fields(truth=FIELD))
    header.variables["x"] = svt.Variable("")
    assert "svt-select --drop" in refusal("nc-export a.nc", encode(header, {**data, "x": 1}))
    assert "No such file" in refusal("nc-export absent/a.nc", VERSION_1)
    assert "folder" in refusal("nc-export .", VERSION_1)
    assert "regular file" in refusal("mkfifo pipe && nc-export pipe", VERSION_1)
    assert os.listdir() == ["pipe"]
