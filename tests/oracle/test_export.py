"""How nc-export marks axes, by CF's chapter 4: an `axis` needs units of its kind."""
import netCDF4
import numpy as np
import pytest
import xarray

from files import FIELD, close, imported, maps, track
from pipes import fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def marks(name):
    with netCDF4.Dataset("b.nc") as file:
        return tuple(getattr(file[name], key, None) for key in ("units", "axis", "standard_name", "calendar"))


def test_plain_numbers_are_not_marked_as_time_or_place():
    run("nc-export b.nc", fields(truth=FIELD))
    assert [marks(name) for name in ("time", "y", "x")] == [("1", None, None, None)] * 3
    file = xarray.load_dataset("b.nc")
    assert file.title and file.truth.long_name and list(file.time) == [0, 1, 2]
    assert [run(f"cdo -s {count} b.nc").split()[-1] for count in ("ntime", "ngridpoints")] == [b"3", b"24"]
    assert imported("b.nc")[0].calendar == "none"


def test_a_series_can_be_given_dates():
    run("nc-export b.nc --date 2020-02-28", fields(truth=FIELD))
    assert marks("time")[1:] == ("T", "time", "standard")
    dates = xarray.load_dataset("b.nc").time.dt.strftime("%m-%d %H")
    assert list(dates) == ["02-28 00", "02-29 00", "03-01 00"]
    assert "--date" in refusal("nc-import b.nc | nc-export c.nc --date 2020-01-01", status=2)


@pytest.mark.parametrize("units", ["km", "m"])
def test_a_plane_keeps_its_units_through_a_pipe(units):
    maps(lon=None, lat=None, x=("lon", 5.0 * np.arange(6), {"units": units}),
         y=("lat", 5.0 * np.arange(4), {"units": units}))
    run("nc-import a.nc --coarsen 2 | obs-mask --random 0.5 --noise 0.1 "
        "| svt-select --time 1.. | nc-export b.nc")
    for name in "xy":
        assert marks(name) == (units, name.upper(), f"projection_{name}_coordinate", None)
    header = imported("b.nc --var truth")[0]
    assert (header.grid, header.attributes["x_units"]) == ("plane", units)
    close(header.x.values, [2.5, 12.5, 22.5])


def test_points_name_their_places():
    track("a.nc", [1, 2], 3, [0.1, 0.2], 4)
    run("nc-import a.nc --as points --noise 1 | nc-export b.nc")
    assert (marks("points_x")[2], marks("points_y")[2]) == ("longitude", "latitude")


def test_scores_become_attributes_of_a_file_and_of_a_store():
    stream = fields(truth=FIELD, estimate=FIELD + 0.25, units="m")
    run("score --json > a=s.json", stream)
    for name, engine in ("b.nc", "netcdf4"), ("b.zarr", "zarr"):
        run(f"nc-export {name} --score ./a=s.json --score test=a=s.json", stream)
        with xarray.open_dataset(name, engine=engine) as file:
            close([file.score_rmse, file.test_bias, file.test_values], [0.25, 0.25, FIELD.size])
            assert file.test_units == "m" and "test_coverage90" not in file.attrs
    assert "holds no scores" in refusal("nc-export c.nc --score b.nc", stream)
    assert "both an input and the output" in refusal("nc-export b.nc --score b.nc", stream, status=2)


def test_a_pipe_does_not_replace_the_file_that_it_was_imported_from():
    run("mkdir in obs")
    maps("in/it's a.nc")
    before = run("cat in/*")
    for source in "in/*", "--raw in/*", "in":
        command = f"nc-import {source} --as obs | cat > a.svt; cat a.svt | nc-export ./in/*"
        assert "by the stream's history" in refusal(command, status=2)
    assert run("cat in/*") == before
    run("for again in 1 2; do nc-import in --as obs | nc-export obs/b.nc || exit; done")
    run("nc-import in | nc-export --force in/*")
    assert run("cat in/*") != before
