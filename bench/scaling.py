"""The rows that run whole tools: how their cost grows."""
import functools
import math
import os
import subprocess
import sys
from typing import Iterator

from measure import cost, report
from pairs import HERE, Row, pair

SIDE, STEPS = 32, 150
OBSERVE = "obs-mask --sat nadir4,swot --noise 0.01"

# (name, command, input, output). The first runs of each length make the inputs of the later ones.
STAGES = [
    ("qg-sim", "qg-sim --size {side}x{side} --steps {steps} --spin-up 0", "", ""),
    ("spde-sim", "spde-sim --size {side}x{side} --steps {steps} --kappa 0.6", "", "truth"),
    ("obs-mask", OBSERVE, "truth", "obs"),
    ("spde-precision", "spde-precision", "obs", ""),
    ("infer", "infer", "obs", "exact"),
    ("infer-gauss", "infer --method gauss", "obs", ""),
    ("infer-model", "infer --model model --hop 3", "obs", "neural"),
    ("condsim", "condsim --members 8", "exact", "members"),
    ("condsim-model", "condsim --model model --members 4", "neural", ""),
    ("score", "score --segment 128", "members", ""),  # it holds a row of one segment
    ("nc-export", "nc-export {steps}.nc", "exact", ""),
    ("nc-import", "nc-import {steps}.nc --var estimate", "", ""),
    ("svt-select", "svt-select --drop obs", "members", ""),
    ("svt-info", "svt-info", "members", ""),
    ("svt-merge", "svt-merge truth{steps}.svt members{steps}.svt", "", ""),
    ("infer-shard", "infer --window 3 --shard 1/1", "obs", "shard"),
    ("svt-cat", "svt-cat shard{steps}.svt", "", ""),
    ("train", "train --epochs 1 --samples 16 --quiet obs{steps}.svt", "", ""),
]


def shell(command: str) -> None:
    subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True)


def wavy_series(side: int, steps: int, path: str) -> None:
    """A smooth field. Only its size matters, and the SPDE would take minutes on a million cells."""
    import numpy as np
    import svt
    y, x = np.ogrid[:side, :side]
    header = svt.Header(svt.Axis(side), svt.Axis(side), svt.Axis(steps), {"truth": svt.Variable()})
    with open("plain.svt", "wb") as out:
        svt.write(out, header, {},
                  ({"truth": np.sin(0.3 * x + 0.1 * t) * np.cos(0.2 * y)} for t in range(steps)))
    shell(f"obs-mask --random 0.1 --noise 0.01 < plain.svt > {path}")


@functools.cache
def model() -> None:
    """Of the default design. A short training gives it a theta of the usual kind."""
    shell(f"spde-sim --size {SIDE}x{SIDE} --steps 60 --kappa 0.6 | {OBSERVE} "
          "| train --epochs 2 --samples 160 --quiet > model 2> /dev/null")


def steps(threads: int) -> Iterator[Row]:
    model()
    for name, command, source, target in STAGES:
        command += f" --threads {threads}" if name.startswith(("infer", "condsim", "train")) else ""
        short, long = (cost(command.format(side=SIDE, steps=n), *(f"{file}{n}.svt" if file else "/dev/null"
                                                                  for file in (source, target)))
                       for n in (STEPS, 10 * STEPS))
        yield Row(f"steps_time_{name}", long.seconds / short.seconds,
                  f"{10 * STEPS} steps of {SIDE}x{SIDE} in {long.seconds:.2f} s, against {STEPS}", most=12)
        yield Row(f"steps_memory_{name}", long.peak_bytes / short.peak_bytes,
                  f"{long.peak_bytes / 1e6:.0f} MB against {short.peak_bytes / 1e6:.0f} MB", most=1.1)


def cells(threads: int) -> Iterator[Row]:
    model()
    for side in (316, 1000):
        wavy_series(side, 16, f"{side}.svt")
    # A shared machine's speed drifts over minutes, so the short run is timed on both sides of the long one.
    before, large, after = (cost(f"infer --model model --hop 5 --threads {threads}", f"{side}.svt")
                            for side in (316, 1000, 316))
    yield Row("cells_time", 2 * large.seconds / (before.seconds + after.seconds),
              f"infer --model on 16 steps of 1000x1000 in {large.seconds:.0f} s, against 316x316 in "
              f"{before.seconds:.0f} s and {after.seconds:.0f} s", most=12)
    yield Row("large_grid_gigabytes", large.peak_bytes / 1e9, "the peak memory of that run", most=4)


def neural(threads: int) -> Iterator[Row]:
    model()
    wavy_series(100, 10, "small.svt")
    shell("infer --model model < small.svt > infer1.svt")
    ensemble = cost(f"condsim --model model --members 200 --threads {threads}", "infer1.svt")
    yield Row("neural_ensemble_seconds", ensemble.seconds,
              f"200 members for 10 steps of 100x100, in {ensemble.peak_bytes / 1e9:.1f} GB")


def passing(threads: int) -> Iterator[Row]:
    wavy_series(1000, 40, "large.svt")
    ours, cat = (min(cost(f"bash -c {command}|cat", "large.svt").processor_seconds for _ in range(5))
                 for command in ("svt-select", "cat"))
    yield Row(
        "passing", cat / ours, f"svt-select passes {0.48 / ours:.2f} GB a processor second through a pipe, "
        f"checked twice; cat passes {0.48 / cat:.2f}", 0.8)


def gstlearn(threads: int) -> Iterator[Row]:
    """One step from a free start is (1 + kappa^2 - gamma Laplacian) x = tau z, which is Matérn's field. The
    two put the edge half a cell apart, so they are compared away from it."""
    import numpy as np
    import svt
    side, members, scale, margin = 300, 50, 10, 30
    tau = 4 * scale * math.sqrt(math.pi)
    prior = f"--alpha 2 --start free --kappa 1 --gamma {2 * scale ** 2} --tau {tau}"
    shell(f"spde-sim --size {side}x{side} --steps 1 {prior} | obs-mask --random 0.05 --noise 0.2 > plane.svt")
    ours = (cost("infer --threads 1", "plane.svt", "mean.svt").processor_seconds
            + cost(f"condsim --members {members} --threads 1", "mean.svt", "drawn.svt").processor_seconds)
    theirs = report("env", "OMP_NUM_THREADS=1", os.environ.get("GSTLEARN_PYTHON") or sys.executable,
                    HERE / "peer.py", "plane.svt", members, scale)
    drawn, inner = svt.load("drawn.svt")[1], (slice(margin, -margin),) * 2
    mean, variance = (field[inner] for field in np.load("peer.npy"))
    spread = math.sqrt(np.mean(drawn["sd"][0][inner] ** 2) / np.mean(variance))
    if not abs(spread - 1) < 0.02:
        sys.exit(f"bench: gstlearn: our members spread {spread:.3f} times as far as theirs")
    yield pair("gstlearn", ours, theirs["seconds"], 3,
               float(np.std(drawn["estimate"][0][inner] - mean) / np.std(mean)), 1e-3,
               f", and in spread to {abs(spread - 1):.1g}; gstlearn {theirs['version']}")
