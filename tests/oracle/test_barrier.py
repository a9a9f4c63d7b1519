"""Land is a barrier: what is seen on one side of it does not move the map on the other."""
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import svt
from neural import TINY
from pipes import decode, encode, run

STEPS, NY, NX = 16, 36, 28
Y, X = np.mgrid[:NY, :NX]
WALL = (X == 13) | (X == 14)
# Each has its land, the rise that is added to one side, and the cells of the other that are watched.
COASTS = {
    "isthmus": (WALL, X < 13, X > 14),
    "diagonal": (X + Y == 30, X + Y < 30, X + Y > 30),
    "spit": (WALL & (Y < 28), (X < 13) * np.clip((22 - Y) / 6, 0, 1), (X > 14) & (Y < 20)),
    "island": (WALL & (abs(Y - 17.5) < 14), (X < 13) * np.clip((8 - abs(Y - 17.5)) / 3, 0, 1),
               (X > 14) & (abs(Y - 17.5) < 6)),
}
FIT = "fit --likelihood-only --alpha 2 --noise-alpha 0 --knot-spacing 0"
UNTUNED = "miost " + " ".join(f"--miost-{name} 1"
                              for name in "noise lifetime contrast slope peak slow".split())
GIVEN = "gauss --scales 1,1,6 --signal 0.1 --noise 0.01 --mean 0"


def observed(land, rise=0.0, seen=0.08, steps=STEPS):
    rng = np.random.default_rng(0)
    field = gaussian_filter(rng.normal(size=(steps, NY, NX)), (4, 3, 3))
    truth = 0.05 * field / field.std() + rise
    obs = np.where(rng.random(truth.shape) < seen, truth + rng.normal(0, 0.01, truth.shape), np.nan)
    fields = {"obs": obs, "obs_sd": 0 * obs + 0.01, "mask": 1.0 - land}
    header = svt.Header(svt.Axis(NX, -40, 0.25), svt.Axis(NY, 25, 0.25), svt.Axis(steps, 19000),
                        {name: svt.Variable("y,x" if name == "mask" else "time,y,x", units="m")
                         for name in fields}, "geographic", "standard")
    return encode(header, fields)


def mapped(command, stream, folder=None):
    return decode(run(command, stream, folder))[1]


@pytest.mark.parametrize("method, coast", [
    *((method, coast) for method in ("qg", "miost", GIVEN) for coast in COASTS),
    ("gauss", "isthmus"), ("gauss", "diagonal"), ("dynoi", "isthmus"), ("bfn", "spit")])
def test_a_rise_on_one_side_leaves_the_other(method, coast):
    land, side, watched = COASTS[coast]
    before, after = (mapped(f"infer --no-guard --spread 1 --method {method}",
                            observed(land, rise * side))["estimate"]
                     for rise in (0, 0.1))
    assert (np.isfinite(after) == ~land).all()
    assert (after - before)[:, side == 1].mean() > 0.08
    assert abs(after - before)[:, watched].max() < 0.002


@pytest.mark.parametrize("options", [f"{TINY} --epochs 1", f"--method {FIT}"],
                         ids=("networks", "fit"))
@pytest.mark.once
def test_a_model_keeps_the_seas_apart(options, tmp_path):
    (tmp_path / "m").write_bytes(run(f"train --no-guard {options}", observed(WALL)))
    for coast in ("isthmus", "spit"):
        land, side, watched = COASTS[coast]
        before, after = (mapped("infer --no-guard --spread 1 --model m", observed(land, rise * side),
                                tmp_path)["estimate"]
                         for rise in (0, 0.1))
        assert (np.isfinite(after) == ~land).all() and (after - before)[:, side == 1].mean() > 0.05
        assert abs(after - before)[:, watched].max() < 0.002


@pytest.mark.once
@pytest.mark.parametrize("options", ["gauss --epochs 1", f"{UNTUNED} --epochs 1",
                                     FIT])
def test_each_sea_has_its_own_level_in_a_model(options, tmp_path):
    maps = []
    for stream in (observed(WALL), observed(WALL, 0.1 * (X < 13))):
        (tmp_path / "m").write_bytes(run(f"train --no-guard --method {options}", stream))
        maps.append(mapped("infer --no-guard --spread 1 --model m", stream, tmp_path)["estimate"])
    assert np.nanmax(abs(maps[1] - maps[0] - 0.1 * (X < 13))) < 0.002


def test_kriging_gives_their_own_levels_to_seas_that_join_far_away():
    land, side = WALL & (Y < 34), (X < 13) & (Y < 34)
    before, after = (mapped("infer --no-guard --method gauss --scales 0.7,0.7,4 --signal 0.05 --noise 0.01",
                            observed(land, rise * side))["estimate"] for rise in (0, 0.1))
    assert abs(after - before)[:, :20, 15:].max() < 0.002


@pytest.mark.parametrize("method", ["qg", "miost", GIVEN])
def test_waters_meet_without_a_step(method):
    """North of the spit the map is as smooth as with no land, and nearly the same."""
    open_sea, parted = (mapped(f"infer --method {method}", observed(land))["estimate"][:, 29:]
                        for land in (Y < 0, COASTS["spit"][0]))
    assert np.std(parted - open_sea) < 0.008
    assert abs(np.diff(parted)).max() < 1.3 * abs(np.diff(open_sea)).max()


def test_a_small_island_and_a_closed_bay_change_nothing():
    land = (abs(X - 8) < 2) & (abs(Y - 20) < 2)
    bay = (X == 8) & (Y == 20)
    open_sea, islet = (mapped(f"infer --method {GIVEN}", observed(mask, seen=0.08 * ~land))["estimate"]
                       for mask in (Y < 0, land & ~bay))
    np.testing.assert_array_equal(islet[:, ~land | bay], open_sea[:, ~land | bay])


@pytest.mark.parametrize("command", [f"infer --method {GIVEN}", "infer --method qg | condsim --members 12",
                                     "infer --method miost | condsim --members 12"])
@pytest.mark.once
def test_a_sea_that_is_never_seen_is_flat_and_unsure(command):
    data = mapped(command, observed(WALL, seen=0.15 * (X < 13)))
    assert np.ptp(data["estimate"][..., 15:]) < 1e-6 and abs(data["estimate"][..., 15:]).max() < 0.03
    assert data["sd"][..., 15].mean() > 2 * data["sd"][..., 12].mean()


def test_shards_divide_the_sea_alike(tmp_path):
    (tmp_path / "obs").write_bytes(observed(COASTS["spit"][0] | (Y == 32)))
    command = f"infer --method {GIVEN} < obs"
    whole = mapped(command, b"", tmp_path)
    parts = " ".join(f"<({command} --shard {i}/4 --shard-tiles 2x2)" for i in (1, 2, 3, 4))
    np.testing.assert_array_equal(mapped(f"svt-cat {parts}", b"", tmp_path)["estimate"], whole["estimate"])


def test_a_long_gap_is_bridged_in_each_sea_alone():
    seen = 0.08 * (abs(np.arange(36) - 18) > 8)[:, None, None]
    before, after = (mapped("infer --no-guard --method qg", observed(WALL, rise * (X < 13), seen, 36))
                     for rise in (0, 1))
    assert abs(after["estimate"] - before["estimate"])[..., 15:].max() < 1e-5
    np.testing.assert_allclose(after["sd"], before["sd"], rtol=0.05)


@pytest.mark.parametrize("coast", ["isthmus", "spit"])
def test_the_installed_model_keeps_the_seas_apart(coast):
    land, side, watched = COASTS[coast]
    before, after = (mapped("infer --no-guard --spread 1 --model sea-level", observed(land, rise * side))
                     for rise in (0, 0.1))
    assert abs(after["estimate"] - before["estimate"])[:, watched].max() < 0.002
