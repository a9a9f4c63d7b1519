"""spdevar map: what it does not destroy, that no rerun is stale, what it refuses to plan, and how it ends."""
import os
import pathlib
import signal
import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from files import DAYS, field, write
from pipes import refusal, run
from test_map import mapped, passes, read

pytestmark = pytest.mark.usefixtures("in_empty_folder")
QUICK = "--land none --threads 1"


def images(path, level):
    """Too few steps to learn from, so a map takes no time."""
    x, y = np.arange(8.), np.arange(6.)
    values = level + np.sin(0.4 * x + 0.3 * y[:, None] + np.arange(2)[:, None, None])
    write(path, time=("time", np.arange(2.), DAYS), lat=("lat", y), lon=("lon", x),
          sst=field(values, units="degC"))


def rows(*strays, days=20):
    lines = [f"2020-01-{1 + k // 30:02}T00:00:{k % 30:02},{-45 + k % 7 / 3},{35 + k % 30 / 15},{k % 9 / 50}"
             for k in range(30 * days)]
    pathlib.Path("a.csv").write_text("\n".join(["time,lon,lat,sla", *strays, *lines, ""]))


@pytest.mark.parametrize("setup, arguments, message", [
    ("true", "a.zarr -o a.zarr", "both an input and the output"),
    ("true", "a.zarr -o a.zarr/m.nc", "among the inputs"),
    ("mkdir m.zarr; mv a.nc m.zarr", "m.zarr/a.nc -o m.zarr", "holds the input"),
    ("mkdir d m.zarr; mv a.nc m.zarr; ln -s ../m.zarr/a.nc d", "d -o m.zarr", "holds the input"),
    ("mkdir -p m.work/.keys; mv a.nc m.work", "m.work/a.nc -o m.nc", "holds the input"),
    ("mkdir d; mv a.nc d; ln -s d/new.nc m.nc", "d -o m.nc", "among the inputs"),
    ("mkdir d e; mv a.nc d; ln -s ../e d", "d -o e/m.nc", "among the inputs"),
    ("ln -s a.nc m.png", "a.nc -o m.nc", "both an input and the output"),
    ("cp a.nc m.nc", "a.nc --mask m.nc -o m.nc", "both an input and the output"),
    ("cp a.nc m.nc", "a.nc --mdt m.nc -o m.nc", "both an input and the output"),
    ("ln -s m.nc m.html", "a.nc -o m.nc", "both are outputs"),
])
def test_no_output_is_holds_or_lies_in_an_input_even_by_force(setup, arguments, message):
    images("a.nc", 10)
    run(f"nc-import a.nc | nc-export a.zarr; {setup}")
    listing = "find . -printf '%p %s %i\\n' | sort"
    before = run(listing)
    assert message in refusal(f"spdevar map {arguments} --force", status=2)
    assert run(listing) == before


def test_what_it_names_is_replaced_only_as_it_left_it():
    images("a.nc", 10)
    job = f"a.nc {QUICK} -o m.zarr"
    mapped(job)
    Image.open("m.png").verify()
    run("rm -r m.work; mkdir copy; cp -r m.* copy; cd copy; ln -s ../a.nc .")
    run(f"spdevar map {job} --dry-run", cwd="copy")
    for name, change in (("m.html", "echo mine >> m.html"), ("m.png", "nc-import a.nc | plot m.png"),
                         ("m.zarr", "echo mine > m.zarr/sd/notes")):
        run(change)
        assert f"{name} is in the way" in refusal(f"spdevar map {job}")
    mapped(f"{job} --force")
    assert not os.path.exists("m.zarr/sd/notes")
    mapped(f"{job} --dry-run")


def test_a_rerun_gives_the_map_of_the_inputs_as_they_are():
    for name, mean in ("a", 10), ("b", 20):
        images(f"{name}.nc", mean)
        mapped(f"{name}.nc {QUICK} -o {name}-map.nc")
    run("cp a.nc old.nc; touch -r a.nc b.nc old.nc")
    for change, expected in (
            ("cp -p b-map.nc a-map.nc", 10),
            ("rm a-map.nc; cp -p b-map.work/result.svt a-map.work", 10),
            ("rm a-map.nc; printf flaw | dd of=a-map.work/result.svt bs=1 seek=3500 conv=notrunc", 10),
            ("cp -p b.nc a.nc", 20),
            ("mkdir far; mv a-map.work far; ln -s far/a-map.work .; mv old.nc a.nc", 10),
            ("rm a-map.work; mkdir far/empty; ln -s far/empty a-map.work; mv b.nc a.nc", 20)):
        run(change)
        mapped(f"a.nc {QUICK} -o a-map.nc")
        assert abs(read("a-map.nc")["estimate"].mean() - expected) < 1, change
    assert sorted(os.listdir("far")) == ["a-map.work", "empty"]


@pytest.mark.parametrize("strays, options, way_out", [
    (["1970-01-01T00:00:00,-44,36,0.1"], "", "--time 2020-01-01..2020-01-20"),
    (["2019-06-01T00:00:00,-44,36,0.1", "2031-01-01T00:00:00,-44,36,0.1"], "",
     "--time 2020-01-01..2020-01-20"),
    (["2019-01-01T00:00:00,-44,36,0.1"], "--time ..2020-01-10", "--time 2020-01-01..2020-01-10"),
    (["2020-01-05T00:00:00,0,0,0.1"], "", "--box -45,-42,35,37"),
    (["2020-01-05T00:00:00,-44,-36,0.1"], "", "--box -45,-42,35,37"),
    (["2020-01-05T00:00:00,170,36,0.1"], "", "--box -45,-42,35,37"),
])
def test_a_stray_value_does_not_set_the_plan(strays, options, way_out):
    rows(*strays)
    assert way_out in refusal(f"spdevar map a.csv {options} -o m.nc")
    said, pipe = mapped(f"a.csv {way_out} --resolution 0.5 --land none --dry-run -o m.nc")
    assert "period    2020-01-01..2020-01-" in said and "--grid -4" in pipe.decode()


def test_nor_does_an_image_with_a_stray_date():
    write("a.nc", time=("time", [-18262., 0, 1, 2, 3, 4], DAYS), lat=("lat", [0., 1]), lon=("lon", [0., 1]),
          sst=field(np.arange(24.).reshape(6, 2, 2)))
    assert "--time 2020-01-01..2020-01-05" in refusal("spdevar map a.nc -o m.nc")


def test_a_long_gap_is_no_stray_and_an_absurd_plan_is_refused():
    passes([0, 1, 2, 3, 4, 5, 200, 201])
    assert "in 202 steps" in mapped("tracks --resolution 0.5 --land none --dry-run -o m.nc")[0]
    for options, message in (("--resolution 0.003", "coarser --resolution"),
                             ("--grid -62,-59,37,40,0.002", "coarser --resolution"),
                             ("--time 0020-01-01..2020-12-31", "narrow --time"),
                             ("--time 2000-01-01..2020-12-31", "narrow --time")):
        assert message in refusal(f"spdevar map tracks {options} -o m.nc")


@pytest.mark.parametrize("west, options, first, step", [
    (-62, "", -61.9375, 0.125),
    (298, "--box 298,301,37,40", -61.9375, 0.125),
    (178.5, "--box 178.6,-179,37,40 --resolution 0.25", 178.625, 0.25),
])
def test_under_the_names_of_duacs_tracks_get_its_days_and_cells(west, options, first, step):
    passes(range(2), west=west)
    mapped(f"tracks {options} {QUICK} --names duacs -o m.nc")
    got = read("m.nc")
    np.testing.assert_array_equal(got["longitude"], first + step * np.arange(len(got["longitude"])))
    assert got["latitude"][0] == 37 + step / 2 and list(got["time"][:2]) == [25567, 25568]


def running(session):
    paths = pathlib.Path("/proc").glob("[0-9]*/stat")
    try:
        stats = (path.read_text().rpartition(")")[2].split() for path in paths)
        return any(int(stat[3]) == session and stat[0] != "Z" for stat in stats)
    except (FileNotFoundError, ProcessLookupError):  # some process has just ended
        return running(session)


@pytest.mark.parametrize("number", [
    signal.SIGTERM, pytest.param(signal.SIGHUP, marks=pytest.mark.once), signal.SIGKILL])
def test_no_filter_and_no_draft_outlives_a_signal(number):
    passes(range(8))
    job = f"spdevar map tracks {QUICK} --resolution 0.25 --method 4dvarnet --epochs 1000000 -o m.nc"
    with subprocess.Popen(job.split(), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          start_new_session=True,
                          preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        assert any(line.startswith(b"train:") for line in process.stderr)
        process.send_signal(number)
        assert process.wait() == -number
        for _ in range(600 if number == signal.SIGKILL else 0):
            time.sleep(0.1 * running(process.pid))
        assert not running(process.pid) and not list(pathlib.Path().rglob("*.part"))


def test_members_are_drawn_only_on_request_and_tools_without_their_models_say_so():
    passes(range(5))
    job = "tracks --resolution 0.25 --threads 1 --dry-run -o m.nc"
    assert b"condsim" not in mapped(job)[1] and b"--members 3" in mapped(f"{job} --members 3")[1]
    run('mkdir -p a/b/c/bin; cp "$(command -v infer)" a/b/c/bin')
    assert "copy that folder too" in refusal("a/b/c/bin/infer --model sea-level < m.work/obs.svt")
