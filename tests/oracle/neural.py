"""A small series and a small network, for the tests of the neural solvers."""
import functools

import numpy as np

from pipes import decode, fields, run

TINY = (
    "--quiet --samples 32 --crop 12 --window 5 --iterations 2 --channels 8 --unet-channels 4 --unet-levels 2 "
    "--spde-window 3 --spde-channels 4 --spde-stride 2")


@functools.cache
def ocean():
    """30 steps of 15x13 observed cells, with a coast, an island and a lake of one cell."""
    truth = decode(run("spde-sim --size 15x13 --steps 30 --kappa 0.5 --gamma 3 --seed 4"))[1]["truth"]
    mask = np.ones(truth.shape[1:])
    mask[9:, 10:] = mask[5:7, 6] = 0
    mask[11, 13] = 1
    return run("obs-mask --random 0.15 --noise 0.02",
               fields(units="m", truth=np.where(mask, truth, np.nan), mask=mask))
