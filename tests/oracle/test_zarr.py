"""Zarr stores in and out. Debian's xarray has only version 2, so version 3 is read from
tests/data/three.zarr.zip, which xarray 2026.9 and zarr 3.1 wrote, and what we write in it is decoded here by
the specification."""
import itertools
import json
import os
import shlex
import shutil
import zipfile
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import xarray
import zarr

from files import DAY, FIELD, LAT, LON, close, imported, maps, points, track
from pipes import fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")

DATA = Path(__file__).resolve().parents[1] / "data"
THREE = DATA / "three.zarr.zip"
ZARR_3 = not zarr.__version__.startswith("2.")
VERSION_2 = {"zarr_format": 2} if ZARR_3 else {}
VERSION_1 = (DATA / "version1.svt").read_bytes()
EIGHTHS = np.arange(72.0).reshape(3, 4, 6) / 8 - 4  # exact in every type
EIGHTHS[1] = EIGHTHS[0, 1, 2] = np.nan


def dataset(values=EIGHTHS, first="2020-01-01"):
    days = np.datetime64(first, "ns") + np.arange(len(values)) * np.timedelta64(1, "D")
    return xarray.Dataset({"v": (("time", "lat", "lon"), values, {"units": "m"})},
                          {"time": days, "lat": ("lat", LAT, {"units": "degrees_north"}),
                           "lon": ("lon", LON, {"units": "degrees_east"}), "platform": "a buoy"})


def store(path="a.zarr", values=EIGHTHS, **encoding):
    if ZARR_3 and "compressor" in encoding:
        encoding["compressors"] = [encoding["compressor"]] if encoding["compressor"] else None
        del encoding["compressor"]
    dataset(values).to_zarr(path, encoding={"v": encoding}, **VERSION_2)


def check(arguments, values=EIGHTHS):
    header, data = imported(arguments)
    assert header.variables["truth"].units == "m" and header.grid == "geographic"
    close(header.x.values, LON)
    close(header.y.values, LAT)
    close(header.time.values, DAY + np.arange(len(values)))
    close(data["truth"], values, 0)


def edit(path, **changes):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | changes))


ENCODINGS = {
    "default": {},
    "edges": dict(chunks=(2, 3, 4)),
    "left-out": dict(chunks=(1, 4, 6), write_empty_chunks=False),
    "packed": dict(dtype="i2", scale_factor=0.125, add_offset=1.0, _FillValue=-32768),
    "unsigned": dict(dtype="u1", scale_factor=0.125, add_offset=-4.0, _FillValue=255),
    "long": dict(dtype="i8", scale_factor=0.125, _FillValue=-2 ** 63),
    "filled": dict(dtype="f4", _FillValue=-999.9),
    "half": dict(dtype="f2"),
    "bits": dict(compressor=numcodecs.Blosc("zstd", shuffle=2)),
    "plain": dict(compressor=None),
    **{name: dict(compressor=numcodecs.get_codec({"id": name}))
       for name in ("zstd", "zlib", "gzip", "bz2", "lzma", "lz4", "crc32", "adler32")},
    "shuffle": dict(filters=[numcodecs.Shuffle(8)]),
    "astype": dict(filters=[numcodecs.AsType("f4", "f8")]),
    "quantize": dict(filters=[numcodecs.Quantize(3, "f8", "f4")]),
    "delta": dict(dtype="i4", scale_factor=0.125, _FillValue=-99, filters=[numcodecs.Delta("i4", "i2")]),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_version_2(name):
    store(**ENCODINGS[name])
    check("a.zarr")


def test_version_2_in_layouts_that_xarray_only_reads():
    store()
    values = np.nan_to_num(EIGHTHS)
    for name, options in dict(
            fortran=dict(order="F"), nested=dict(dimension_separator="/"), big=dict(dtype=">f4"),
            scaled=dict(filters=[numcodecs.FixedScaleOffset(3, 8, "f8", "i2")])).items():
        array = zarr.open(f"a.zarr/{name}", mode="w", shape=values.shape, chunks=(2, 3, 4), fill_value=None,
                          **{"dtype": "f8", **options}, **VERSION_2)
        array[:] = values
        array.attrs.update(_ARRAY_DIMENSIONS=["time", "lat", "lon"], units="m")
        check(f"a.zarr --var {name}", values)


@pytest.mark.parametrize("name", "default packed filled sharded index_first blosc transposed dotted".split())
def test_version_3(name):
    check(f"{THREE} --var {name}")


GOOD = np.arange(72).reshape(3, 4, 6) % 2 == 1


@pytest.mark.parametrize("kind, word", [("S", "1"), ("<U", "très_bon≈🌊"), (">U", "good"), ("O", "très_bon")])
def test_text_in_version_2(kind, word):
    flags = np.where(GOOD, word, "4").astype(kind)
    flagged = dataset().assign(qc=(("time", "lat", "lon"), flags))
    flagged.to_zarr("a.zarr", encoding={"qc": dict(chunks=(2, 3, 4))}, **VERSION_2)
    check(f"a.zarr --land none --keep 'qc=={word}'", np.where(GOOD, EIGHTHS, np.nan))


@pytest.mark.parametrize("name", ["qc", "qu", "qo"], ids=["bytes", "utf32", "string"])
def test_text_in_version_3(name):
    check(f"{THREE} --var default --land none --keep {name}==1", np.where(GOOD, EIGHTHS, np.nan))


def test_axes_in_any_order_and_a_part_of_them():
    dataset().transpose("lon", "time", "lat").isel(lat=slice(None, None, -1)).to_zarr(
        "a.zarr", encoding={"v": dict(chunks=(4, 2, 3))})
    check("a.zarr/")
    data = imported("a.zarr --time 2020-01-03 --box -59,-58,30.25,30.5")[1]
    close(data["truth"], EIGHTHS[2:, 1:3, 2:5], 0)


def test_a_track_in_a_group_and_a_mask():
    track("a.nc", LON[:4], LAT, [0.1, 0.2, 0.3, 1.4], [1, 2, np.nan, 4])
    xarray.load_dataset("a.nc").to_zarr("t.zarr", group="ku/one_hertz")
    for arguments in ("t.zarr --var ku/one_hertz/v", "t.zarr/ku/one_hertz"):
        close(points(f"{arguments} --noise 1"), points("a.nc --noise 1"))
    maps()
    sea = FIELD[0] > 0
    dataset().drop_vars(["v", "time"]).assign(sea_mask=(("lat", "lon"), sea)).to_zarr("m.zarr")
    close(imported("a.nc --mask m.zarr")[1]["mask"], sea)


def test_stores_in_folders_and_archives_count_once():
    for day, name in enumerate(("d/a.zarr", "d/deep/b", "c.zarr")):
        dataset(EIGHTHS[day:day + 1], f"2020-01-0{day + 1}").to_zarr(name)
    shutil.make_archive("d/c.zarr", "zip", "c.zarr")
    check("d")
    shutil.make_archive("d/a.zarr", "zip", "d/a.zarr")
    shutil.make_archive("d/deep/all", "gztar", "d/deep", "b")
    check("d")
    shutil.rmtree("d/deep/b")
    check("d")


@pytest.mark.parametrize("changes, words", [
    (dict(compressor={"id": "zfpy"}), ["variable v", "codec 'zfpy'", "xarray"]),
    (dict(zarr_format=4), ["version 4", "xarray"]),
    (dict(chunks=[1 << 20, 1 << 20, 6]), ["limit"]),
    (dict(shape=[1 << 40] * 3), ["limit"]),
    (dict(chunks=[0, 4, 6]), ["'chunks'"]),
    (dict(shape=[4, 4, 6]), ["axis time"]),
    (dict(chunks=[3, 4, 7]), ["chunk 0.0.0", "576 bytes"]),
    (dict(dtype="<c16"), ["variable v", "<c16", "xarray"])])
def test_what_cannot_be_read_is_named(changes, words):
    store()
    edit("a.zarr/v/.zarray", **changes)
    message = refusal("nc-import a.zarr --var v")
    assert all(word in message for word in ["a.zarr"] + words), message


def test_an_unknown_codec_stops_only_its_own_variable():
    zipfile.ZipFile(THREE).extractall("a.zarr")
    edit("a.zarr/packed/zarr.json", codecs=[{"name": "numcodecs.pcodec"}])
    assert "codec 'numcodecs.pcodec'" in refusal("nc-import a.zarr --var packed")
    check("a.zarr --var default")
    assert "one array" in refusal("nc-import a.zarr/default")


@pytest.mark.parametrize("file", ["default/c/0/0/0", "sharded/c/0/0/0", "blosc/c/0/0/0", "default/zarr.json"])
def test_a_file_that_is_cut_is_refused(file):
    zipfile.ZipFile(THREE).extractall("a.zarr")
    whole = Path("a.zarr", file).read_bytes()
    for length in (0, len(whole) // 2, len(whole) - 1):
        Path("a.zarr", file).write_bytes(whole[:length])
        assert "fetch it again" in refusal(f"nc-import a.zarr --var {file.split('/')[0]}")


@pytest.mark.parametrize("codec", ["zstd", "blosc", "zlib", "lz4"])
def test_a_chunk_cannot_swell_beyond_its_array(codec):
    compressor = numcodecs.get_codec({"id": codec})
    store(compressor=compressor)
    Path("a.zarr/v/0.0.0").write_bytes(compressor.encode(bytes(500000)))
    assert "swells" in refusal("nc-import a.zarr")


@pytest.mark.parametrize("name, options", [("a.zarr", ""), ("a.zarr/", "--deflate 0 --time-first"),
                                           ("a.zarr.zip", ""), ("a", "--zarr 2")])
def test_xarray_reads_the_store_as_it_reads_the_file(name, options):
    run(f"nc-export {name} {options}", VERSION_1)
    assert os.listdir() == [name.rstrip("/")]
    run(f"nc-export a.nc {options.replace('--zarr 2', '')}", VERSION_1)
    twin = xarray.load_dataset("a.nc")
    for consolidated in (True, False):
        place = zarr.storage.ZipStore(name, mode="r") if name.endswith(".zip") else name
        ours = xarray.open_zarr(place, chunks=None, consolidated=consolidated)
        xarray.testing.assert_identical(ours.assign_attrs(history=twin.history), twin)


def test_a_title_stays_text():
    title = 'Mer d\'Alborán "%s" \\ ≈ 🌊\n'
    run(f"nc-export a.zarr --title {shlex.quote(title)}", VERSION_1)
    assert zarr.open("a.zarr", mode="r").attrs["title"] == title


@pytest.mark.skipif(not ZARR_3, reason="this zarr has only version 2")
def test_xarray_reads_version_3_and_what_it_adds_is_not_replaced():
    run("nc-export a.zarr --zarr 3", VERSION_1)
    run("nc-export a.nc", VERSION_1)
    xarray.testing.assert_equal(xarray.open_zarr("a.zarr", chunks=None), xarray.load_dataset("a.nc"))
    xarray.Dataset({"mine": 1.0}).to_zarr("a.zarr", mode="a")
    assert "--force" in refusal("nc-export a.zarr", VERSION_1)


def decode_version_3(folder):
    array = json.loads((folder / "zarr.json").read_text())
    chunk = array["chunk_grid"]["configuration"]["chunk_shape"]
    assert [codec["name"] for codec in array["codecs"]] == ["bytes", "blosc"]
    counts = [-(-length // size) for length, size in zip(array["shape"], chunk)]
    values = np.empty([count * size for count, size in zip(counts, chunk)], array["data_type"])
    for at in itertools.product(*map(range, counts)):
        items = numcodecs.Blosc().decode(folder.joinpath("c", *map(str, at)).read_bytes())
        box = tuple(slice(i * size, (i + 1) * size) for i, size in zip(at, chunk))
        values[box] = np.frombuffer(items, values.dtype).reshape(chunk)
    return array, values[tuple(map(slice, array["shape"]))]


def test_version_3_is_written_by_the_specification():
    run("nc-export a.zarr --zarr 3", VERSION_1)
    run("nc-export a.nc", VERSION_1)
    twin = xarray.load_dataset("a.nc", decode_cf=False)
    root = json.loads(Path("a.zarr/zarr.json").read_text())
    assert (root["zarr_format"], root["node_type"], root["attributes"]["note"]) == (3, "group", twin.note)
    for name, variable in twin.variables.items():
        array, values = decode_version_3(Path("a.zarr", name))
        assert array == root["consolidated_metadata"]["metadata"][name]
        assert tuple(array["dimension_names"]) == variable.dims
        assert array["attributes"] == {k: v for k, v in variable.attrs.items() if k != "_FillValue"}
        close(values, variable.values, 0)


@pytest.mark.parametrize("name", ["b.zarr", "b.zarr --zarr 3", "b.zarr.zip --zarr 3"])
def test_what_is_exported_imports_again(name):
    store()
    run(f"nc-import a.zarr | nc-export {name}")
    check(f"{name.split()[0]} --var truth")


def test_a_map_larger_than_a_chunk():
    values = np.random.default_rng(1).integers(0, 4, (1, 1100, 1000)).astype("f4")
    run("nc-export a.zarr", fields(truth=values))
    array = zarr.open("a.zarr/truth", mode="r")
    assert array.nchunks == 2 and (array[:] == values).all()


def test_only_a_store_is_replaced_and_only_by_a_whole_one():
    store()
    os.symlink("a.zarr", "link.zarr")
    assert "--force" in refusal("nc-export link.zarr", VERSION_1)
    assert "cut short" in refusal("nc-export --force link.zarr", VERSION_1[:-1])
    assert "cannot write" in refusal("trap '' XFSZ; ulimit -f 1; nc-export --force link.zarr", VERSION_1)
    check("a.zarr")
    run("nc-export --force link.zarr", VERSION_1)
    assert os.path.islink("link.zarr") and os.path.isdir("a.zarr/members") and not os.path.exists("a.zarr/v")
    run("mkdir mine.zarr && touch mine.zarr/thesis")
    assert "--force" in refusal("nc-export mine.zarr", VERSION_1)
    assert sorted(os.listdir()) == ["a.zarr", "link.zarr", "mine.zarr"]
    assert os.listdir("mine.zarr") == ["thesis"]
