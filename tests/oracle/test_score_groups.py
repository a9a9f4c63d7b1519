"""score --by: a group has the scores that its values would get alone."""
import json

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage, spatial

import svt
from files import DAY, track
from pipes import encode, fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
SHAPE = (60, 9, 36)


def score(stream, options):
    return json.loads(run(f"score --json {options}", stream))


def assert_same(group, alone, but=()):
    assert len(group) == 21 and group["values"] > 0
    for key in set(group) - {"month", "square", "gap", "latitude", *but}:
        assert group[key] == (alone[key] if alone[key] is None else approx(alone[key], rel=1e-9)), key


@pytest.fixture
def globe():
    """Two months and some days round the globe, with no observation for 36 of them."""
    rng = np.random.default_rng(0)
    truth = 30 * ndimage.gaussian_filter(rng.normal(size=SHAPE), 2)
    data = dict(truth=truth, estimate=truth + 0.3 * rng.normal(size=SHAPE), sd=rng.uniform(0.2, 0.4, SHAPE),
                other=truth + 0.4 * rng.normal(size=SHAPE),
                obs=np.where(rng.random(SHAPE) < 0.01, truth, np.nan))
    data["obs"][10:46] = data["estimate"][3, 2, 5] = np.nan
    header = svt.Header(svt.Axis(36, 5, 10), svt.Axis(9, -40, 10), svt.Axis(60, DAY + 10),
                        {name: svt.Variable(type="float64") for name in data}, "geographic", "standard")
    svt.save("map.svt", header, data)
    return encode(header, data), data


def test_months_and_squares_are_scored_as_by_time_and_box(globe):
    versus = "--versus map.svt --versus-var other"
    found = score(globe[0], f"--by month,square --square 8 {versus}")
    months = np.datetime64(int(DAY) + 10, "D") + np.arange(60)
    months = months.astype("M8[M]").astype(str)
    assert [group["month"] for group in found["by_month"]] == sorted(set(months))
    for group in found["by_month"]:
        steps = np.flatnonzero(months == group["month"])
        assert_same(group, score(globe[0], f"--time {steps[0]}..{steps[-1]} {versus}"))
    assert found["by_month"][1]["lambda_x"] and found["by_month"][1]["gain_low"] > 0
    assert len(found["by_square"]) == 10 and found["by_square"][-1]["square"] == "320,360,35,45"
    for group in found["by_square"]:
        assert_same(group, score(globe[0], f"--box {group['square']} {versus}"), ("lambda_x", "lambda_t"))
    assert {key: found[key] for key in found if not key.startswith("by_")} == score(globe[0], versus)


def test_a_gap_is_the_distance_in_cells_and_steps_also_to_what_is_not_scored(globe):
    stream, data = globe
    tree = spatial.cKDTree(np.argwhere(np.isfinite(data["obs"])), boxsize=[1000, 1000, 36])
    distance = tree.query(np.argwhere(np.ones(SHAPE)))[0].reshape(SHAPE)[20:50, :, :4]
    error = (data["estimate"] - data["truth"])[20:50, :, :4]
    groups = score(stream, "--by gap --time 20..49 --box 0,40,-50,50")["by_gap"]
    assert [group["gap"] for group in groups] == ["0", "0..1", "1..2", "2..4", "4..8", "8..16", "16.."]
    for group, low, high in zip(groups, [-1, 0, 1, 2, 4, 8, 16], [0, 1, 2, 4, 8, 16, 99]):
        own = error[(distance > low) & (distance <= high)]
        assert group["values"] == len(own) and group["rmse"] == approx(np.sqrt(np.mean(own ** 2)))


def test_points_fall_into_the_groups_of_their_cell_and_step(globe):
    rng = np.random.default_rng(1)
    x, y, t = rng.uniform(0, 360, 3000), rng.uniform(-40, 40, 3000), np.sort(rng.uniform(10, 69, 3000))
    track("t.nc", x, y, t, rng.normal(size=3000))
    stream = run("svt-merge map.svt <(nc-import t.nc --var v --as points --noise 0.1)")
    found = score(stream, "--against points --by square --by gap,month")
    for kind in ("month", "square", "gap"):
        assert sum(group["values"] for group in found[f"by_{kind}"]) == found["values"] > 2900
    for group in found["by_square"]:
        alone = score(stream, f"--against points --box {group['square']}")
        assert_same(group, alone)


def test_the_table_has_a_row_for_each_group(globe):
    lines = run("score --by gap", globe[0]).decode().splitlines()
    rows = [dict(zip(lines[-8].split(), line.split())) for line in lines[-7:]]
    for row, group in zip(rows, score(globe[0], "--by gap")["by_gap"], strict=True):
        assert row["gap"] == group["gap"]
        assert float(row["coverage90"]) == approx(group["coverage90"], abs=1e-3)


def test_a_band_of_latitude_is_scored_as_by_box(globe):
    bands = score(globe[0], "--by latitude")["by_latitude"]
    assert [band["latitude"] for band in bands] == [f"{south}..{south + 10}" for south in range(-40, 50, 10)]
    assert_same(bands[3], score(globe[0], "--box 0,360,-10,-1"), but=("lambda_x", "lambda_t"))


def test_what_cannot_be_grouped_is_refused():
    stream = fields(truth=np.ones((2, 3, 3)), estimate=np.ones((2, 3, 3)))
    assert "needs dates" in refusal("score --by month", stream)
    assert "needs latitudes" in refusal("score --by latitude", stream)
    assert "obs" in refusal("score --by gap", stream)
    assert "month, square or gap" in refusal("score --by square,year", stream, status=2)
