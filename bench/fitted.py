"""The processor time of a `fit` model's maps and members, on one thread.

The case is the Gulf Stream box of docs/experiments.md: its grid, its two altimeters, and the constants that
`fit` learns there. The field is a draw from that prior.
"""
import os
from typing import Iterator

import numpy as np

import svt
from measure import cost
from pairs import Row
from scaling import shell

SIDE, DAYS, HIDDEN, FIRST_DAY = 113, 90, 20, 19207.5
THETA = dict(kappa=0.261, tau=0.0658, m1=0.132, m2=0.125, gamma=1.78, beta=1.05, v1=0.932, v2=0.363)
SETTINGS = dict(alpha=4, start="spin-up", spin_up=HIDDEN, noise_memory=0.677, obs_scale=1.31, nugget=0.0013)


def write_prior(path: str, steps: int, **attributes: str) -> None:
    fields = {f"theta_{name}": np.full((SIDE, SIDE), value) for name, value in THETA.items()}
    fields["background"] = np.zeros((SIDE, SIDE))
    header = svt.Header(svt.Axis(SIDE, -67, 0.125), svt.Axis(SIDE, 31, 0.125), svt.Axis(steps, FIRST_DAY),
                        {name: svt.Variable("y,x", "float64") for name in fields}, "geographic", "standard",
                        attributes={**{f"spde_{k}": str(v) for k, v in SETTINGS.items()}, **attributes})
    with open(path, "wb") as out:
        svt.write(out, header, fields, ({} for _ in range(steps)))


def timed(key: str, work: str, command: str, source: str, target: str) -> Row:
    taken = cost(f"{command} --model fit.model --spread 1 --threads 1", source, target)
    return Row(f"{key}_seconds", taken.processor_seconds, f"{work}, in {taken.peak_bytes / 1e9:.2f} GB")


def fit(threads: int) -> Iterator[Row]:
    write_prior("fit.model", 0, method="fit", model_version="2")
    write_prior("prior.svt", DAYS)
    shell("spde-sim --from prior.svt --seed 1 | obs-mask --sat saral,sentinel3a --noise 0.0145 "
          "| svt-select --var obs,obs_sd > tracks.svt")
    yield timed("fit_map", f"{DAYS} days", "infer", "tracks.svt", "map.svt")
    yield timed("fit_members", "48 members of those", "condsim --members 48", "map.svt", os.devnull)
    yield timed("fit_forecast", f"{DAYS // 3} days at a lead of 3", "infer --window 20 --lead 3 --shard 3/3",
                "tracks.svt", os.devnull)
