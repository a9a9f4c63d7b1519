"""A background is the prior mean of every method."""
import numpy as np
import pytest

from files import DAYS, LAT, LON, close, field, maps
from pipes import attempt, decode, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def joined(days, levels, gaps=False):
    """The levels that maps of those days give to three daily steps."""
    maps()
    run("nc-import a.nc --as obs --noise 0.1 > obs.svt")
    values = np.array(levels, float)[:, None, None] + np.where(gaps, np.nan, np.zeros((len(LAT), len(LON))))
    maps("b.nc", time=("time", np.array(days, float), DAYS), v=field(values))
    return "nc-import b.nc --as background --like obs.svt | svt-merge obs.svt -"


@pytest.mark.parametrize("days, levels, expected", [
    ([-10, 10, 30], [0, 2, 9], [1, 1.1, 1.2]),
    (np.arange(-1, 3, 0.25) + 0.125, np.arange(16), [3.5, 7.5, 11.5]),
    ([0, 2, 3], [5, 7, 0], [5, 6, 7]),
    ([-400], [3], [3, 3, 3]),
    (-1461 + 365.25 / 12 * (np.arange(12) + 0.5), [365.25 / 12] + 11 * [0], 365.25 / 24 + np.arange(3))],
    ids=("slower", "faster", "a day absent", "one map", "a climatology"))
def test_a_background_takes_the_steps_of_the_stream(days, levels, expected):
    close(decode(run(joined(days, levels)))[1]["background"][:, 1, 1], expected, 1e-4)


def test_a_backgrounds_own_coast_is_filled_and_is_no_land():
    data = decode(run(joined([0, 1, 2], [1, 2, 3], gaps=LON < -59.7)))[1]
    assert "mask" not in data
    close(data["background"][:, :, 0], np.outer([1, 2, 3], np.ones(4)))


def test_a_background_of_another_time_or_place_is_refused():
    assert b"is needed from 2020-01-01" in attempt(joined([50, 51, 52], [1, 2, 3])).stderr
    assert "covers the region" in refusal(joined([0, 1, 2], [1, 2, 3], gaps=LON < -58.2))
