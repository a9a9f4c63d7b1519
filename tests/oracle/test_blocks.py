"""The blocks of a large grid: where they are cut, and how they are trimmed."""
import numpy as np
import pytest

from pipes import decode, encode, run

QG = "infer --method qg --spread 1 --threads 1 --qg-iterations"


def observed(grid, share=0.5):
    return decode(run(f"eddy-sim {grid} | obs-mask --random {share} --noise 0.01"))


def mapped(header, data, command=f"{QG} 2"):
    return decode(run(command, encode(header, data)))[1]["estimate"]


def change(header, data, columns):
    """Where the first step's map changes when those columns are observed a little higher."""
    before = mapped(header, data)
    data["obs"][..., columns] += 0.01
    return np.abs(mapped(header, data) - before)[0] > 1e-6


def test_blocks_are_as_wide_in_km_near_a_pole_as_at_the_equator():
    changed = change(*observed("--box 0,30,-40,80 --size 30x60 --steps 1 --land none"), slice(26, None))
    assert changed[-1, 0] and not changed[20, 0]


@pytest.mark.parametrize("factor, share, reaches", [(0.5, 0.5, False), (5, 0.5, True), (0.5, 0.05, True)])
def test_the_halo_is_narrow_only_where_the_sea_is_quiet_and_well_observed(factor, share, reaches):
    """The border is in the middle, and these columns are 200 to 250 km east of it."""
    header, data = observed("--box 180,208,-41,-39 --size 112x8 --steps 4 --land none", share)
    data["obs"] *= factor
    assert change(header, data, slice(65, 68))[:, :50].any() == reaches


@pytest.mark.parametrize("command", [f"{QG} 30", "infer --model sea-level --spread 1 --threads 1"])
def test_trimmed_blocks_map_the_seas_at_their_border_as_one_block_does(command):
    """The border runs through Italy, so that each block has waters in its halo alone."""
    header, data = observed("--box -1,29,39,43 --size 120x16 --steps 4")
    whole = mapped(header, data, command)
    assert (np.isfinite(whole) == (data["mask"] > 0)).all()
    part = decode(run(f"svt-select --box 8,20,39,43 | {command}", encode(header, data)))[1]
    errors = [np.nanmean((estimate - part["truth"])**2) for estimate in (whole[..., 36:84], part["estimate"])]
    assert errors[0] < 1.2 * errors[1] < 0.1 * np.nanvar(part["truth"])
