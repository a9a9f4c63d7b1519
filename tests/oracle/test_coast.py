"""nc-import --land coast, against an atlas and against producers' own masks."""
import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from pipes import decode, refusal, run

READ = "nc-import - --as obs --noise 1 --land coast"


def sea(grid, at):
    text = f"lon,lat,time,h\n{at},2020-01-01,1\n".encode()
    return decode(run(f"{READ} --grid {grid}", text))


def test_the_globe_has_its_oceans_and_continents():
    header, data = sea("-179.5,179.5,-89.5,89.5,1", "-30,30")
    weights = np.cos(np.radians(header.y.values))[:, None] * np.ones(360)
    assert np.average(data["mask"], weights=weights) == pytest.approx(0.708, abs=0.005)
    places = {"Sahara": (10, 23, 0), "south pole": (0, -90, 0), "north pole": (0, 89, 1),
              "Ross ice shelf": (-175, -81, 0), "Weddell Sea": (-40, -70, 1), "Black Sea": (34, 43, 1),
              "Lake Superior": (-88, 47, 0), "Hudson Bay": (-86, 60, 1), "Madagascar": (46, -20, 0),
              "Chukotka": (-178, 67, 0), "Bering Sea": (179, 58, 1), "France": (-1, 47, 0)}
    for name, (lon, lat, expected) in places.items():
        assert data["mask"][lat + 90, lon + 180] == expected, name


def test_the_coast_runs_on_across_the_sides_of_bins_and_the_date_line():
    for west in (-0.001, 179.999, -70.001):
        mask = sea(f"{west},{west + 0.002},-80,80,0.002", f"{west},-60")[1]["mask"]
        assert 0.05 < mask.mean() < 0.99 and (mask[:, 0] != mask[:, 1]).mean() < 0.002, west


def test_values_on_land_are_dropped_and_a_missing_shoreline_is_named():
    text = b"lon,lat,time,h\n-63.5,45,2020-01-01,1\n"
    assert "1 on land" in refusal(f"{READ} --grid -66,-60,42,46,0.25", text)
    assert "the shoreline /nowhere" in refusal(f"SPDEVAR_COAST=/nowhere {READ} --grid -66,-60,42,46,1", text)


def test_it_agrees_with_the_mask_of_a_product(public_data):
    read = f"nc-import {public_data}/gridded/alboranSST_small.nc --var SST --as obs"
    ours, theirs = (decode(run(read + more))[1]["mask"] for more in (" --land coast", ""))
    # The producer also masks a strip of sea along the shore, up to five cells of 2 km.
    assert (ours >= theirs).all() and distance_transform_edt(ours)[ours > theirs].max() <= 5


def table(rows):
    return ("lon,lat,time,sla\n" + "".join(f"{x},{y},2020-01-01T{t},{v}\n" for x, y, t, v in rows)).encode()


def track(lon, lats):
    return [(lon, f"{lat:.3f}", f"00:{i // 60:02}:{i % 60:02}", 0.01 * (i % 2)) for i, lat in enumerate(lats)]


def test_a_gauge_in_a_port_goes_to_the_nearest_sea_and_a_track_over_land_does_not():
    grid, ports = "--grid -6,2,48,51.5,0.25", [(-1.11, 50.9), (0.16, 49.52), (-4.19, 50.42)]
    header, data = decode(run(f"{READ} {grid}", table((x, y, "12:00", i) for i, (x, y) in enumerate(ports))))
    x, y = np.meshgrid(header.x.values, header.y.values)
    for i, (lon, lat) in enumerate(ports):
        distance = np.hypot((x - lon) * np.cos(np.radians(lat)), y - lat)
        assert data["mask"].flat[distance.argmin()] == 0
        assert data["obs"][0].flat[np.where(data["mask"], distance, 99).argmin()] == i
    assert "20 on land" in refusal(f"{READ} {grid}", table(track(-1.11, np.linspace(50.9, 50.995, 20))))


def test_lakes_and_inlets_that_hold_observations_are_sea():
    mask = sea("45,62,36,48,0.5", "51,42")[1]["mask"]
    assert mask[2 * (38 - 36), 2 * (52 - 45)] == 1 and not mask[:, 2 * (57 - 45):].any()  # Caspian, not Aral
    assert mask.sum() * 0.25 * 111.2 ** 2 * np.cos(np.radians(42)) == pytest.approx(390e3, rel=0.1)
    data = sea("4,12,44,48,1", "6.6,46.45")[1]  # Lake Geneva
    assert data["mask"][2, 3] == 1 and data["obs"][0, 2, 3] == 1


def test_an_altimeter_is_less_sure_beside_the_shore_and_a_gauge_is_not():
    read = "nc-import - --as obs --units m --land coast --grid -1,1,2,6,0.125"
    rows = table(track(0, np.arange(2, 5.5, 0.06)))
    sd, plain = (decode(run(read + more, rows))[1]["obs_sd"][0, :, 8] for more in ("", " --noise 0.01"))
    sd, plain = sd[np.isfinite(sd)], plain[np.isfinite(plain)]
    assert sd[-1] > 0.08 and sd[-8] < 0.03 and plain.max() <= 0.0101
    gauge = [(0, 5.45, f"{hour:02}:00", 0.01 * (hour % 2)) for hour in range(24)]
    assert np.nanmax(decode(run(read, table(gauge)))[1]["obs_sd"]) < 0.02
