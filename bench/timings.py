"""The processor time of every tool and method, on one thread, for a small input and a large one.

Both are drawn eddies, which no method or model was tuned to, under four altimeters or under clouds. The small
one is 48 days off Japan, and the large one 120 days round the Cape.
"""
import functools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Iterator

import numpy as np

import svt
from measure import cost
from pairs import HERE, Row
from scaling import shell

SIZES = {"small": "--box 142,148,32,38 --size 48x48 --steps 48",
         "large": "--box 16,32,-44,-32 --size 128x96 --steps 120"}
NETWORK = "--preset cpu --first-guess kriging --epochs 1 --samples 16"

# (name, command, input, output), where {} is the size. A row may read what an earlier one wrote.
Work = tuple[str, str, str, str]
TOOLS: list[Work] = [
    ("eddy-sim", "eddy-sim {grid} --date 2023-08-01", "", ""),
    ("qg-sim", "qg-sim {cells}", "", ""),
    ("spde-sim", "spde-sim {cells} --kappa 0.6", "", "prior"),
    ("obs-mask", "obs-mask --sat nadir4 --noise 0.02", "prior", "exact"),
    ("spde-precision", "spde-precision", "exact", ""),
    ("spde-scales", "spde-scales", "exact", ""),
    ("nc-import_tracks", "nc-import {size}.csv --as obs --grid {centres}", "", ""),
    ("nc-import_images", "nc-import {size}.nc --var obs --as obs", "", ""),
    ("transform", "transform --to log --low -10", "images", ""),
    ("currents", "currents", "map", ""),
    ("forecast", "forecast --issue 40", "map", ""),
    ("score", "score", "map", ""),
    ("plot", "plot --var estimate,sd {size}.png", "map", ""),
    ("nc-export", "nc-export {size}-out.nc", "map", ""),
    ("svt-select", "svt-select --var estimate,sd", "map", "part"),
    ("svt-merge", "svt-merge {size}-part.svt {size}-tracks.svt", "", ""),
    ("svt-cat", "svt-cat --periods {size}-map.svt", "", ""),
    ("svt-info", "svt-info", "map", ""),
]
METHODS: list[Work] = [
    *((f"infer_{name}", f"infer --method {name}", "tracks", name)
      for name in ("gauss", "miost", "dynoi", "bfn", "qg")),
    ("infer_sea-level", "infer --model sea-level", "tracks", "sea-level"),
    ("train_qg", "train --method qg", "tracks", ""),
    ("train_gauss", "train --method gauss", "images", ""),
    ("train_fit", "train --method fit --likelihood-only", "images", "fit"),
    ("infer_fit", "infer --model {size}-fit.svt", "images", "filled"),
    ("infer_4dvarnet", "infer --model 4dvarnet.model", "tracks", ""),
    ("infer_two-step", "infer --model two-step.model --hop 5", "tracks", ""),
    ("condsim_miost", "condsim --method miost --members 8", "miost", ""),
    ("condsim_qg", "condsim --method qg --members 8", "qg", ""),
    ("condsim_sea-level", "condsim --model sea-level --members 8", "sea-level", ""),
    ("condsim_fit", "condsim --model {size}-fit.svt --members 8", "filled", ""),
]
PYTHON = f"{os.environ.get('XARRAY_PYTHON', 'python3')} {HERE / 'from_python.py'}"
COMMANDS: list[Work] = [
    ("map_tracks", "spdevar map {size}.csv --units m {box} -o {size}-tracks.nc", "", ""),
    ("map_images", "spdevar map {size}.nc --var obs -o {size}-images.nc", "", ""),
    ("python_import", PYTHON + " import {size}", "", ""),
    ("python_stream", PYTHON + " stream {size}", "", ""),
    ("python_apply", PYTHON + " apply {size}", "", ""),
    ("python_map", PYTHON + " map {size}", "", ""),
]


def write_tracks(stream: str, path: str, days: slice = slice(None)) -> None:
    """The observations of a stream as a table, in the order of their days."""
    header, data = svt.load(stream)
    step, y, x = np.nonzero(np.isfinite(data["obs"][days]))
    dates = np.datetime64("1970-01-01") + (header.time.first + step).astype("timedelta64[D]")
    rows = zip(header.x.values[x], header.y.values[y], dates, data["obs"][step, y, x])
    with open(path, "w") as out:
        out.write("lon,lat,time,sla\n")
        out.writelines(f"{lon:.4f},{lat:.4f},{date},{value:.4f}\n" for lon, lat, date, value in rows)


def write_images(stream: str, path: str) -> None:
    """The truth as a temperature, under broad clouds that hide half of it."""
    header, data = svt.load(stream)
    t, y, x = np.ogrid[tuple(slice(n) for n in data["truth"].shape)]
    clear = np.sin(0.13 * x + 2.1 * t) + np.cos(0.17 * y + 0.05 * x - 1.3 * t) > 0
    noise = np.random.default_rng(0).normal(0, 0.05, clear.shape)
    fields = {"obs": np.where(clear, 290 + 5 * data["truth"] + noise, np.nan),
              "obs_sd": np.where(clear, 0.05, np.nan)}
    header.variables = {"mask": header.variables["mask"], **dict.fromkeys(fields, svt.Variable(units="K"))}
    with open(path, "wb") as out:
        svt.save(out, header, {"mask": data["mask"], **fields})


@functools.cache
def inputs() -> None:
    for size, grid in SIZES.items():
        shell(f"eddy-sim {grid} --date 2023-08-01 | obs-mask --sat nadir4 --noise 0.02 > {size}-all.svt; "
              f"svt-select --drop truth < {size}-all.svt > {size}-tracks.svt; "
              f"infer --method qg < {size}-all.svt > {size}-map.svt 2> /dev/null")
        write_tracks(f"{size}-all.svt", f"{size}.csv")
        write_images(f"{size}-all.svt", f"{size}-images.svt")
        shell(f"nc-export {size}.nc < {size}-images.svt")


def seconds(work: Work, size: str, options: str) -> float:
    _, command, source, target = work
    words = SIZES[size].split()
    command = command.format(size=size, grid=SIZES[size], box=" ".join(words[:2]),
                             centres=words[1] + ",0.125", cells=" ".join(words[2:]))
    files = (f"{size}-{name}.svt" if name else os.devnull for name in (source, target))
    return cost(command + options, *files, quiet=True).processor_seconds


def table(works: list[Work], threads: int, options: str = "") -> Iterator[Row]:
    inputs()
    with ThreadPoolExecutor(threads) as pool:
        small = pool.submit(lambda: [seconds(work, "small", options) for work in works])
        large = pool.submit(lambda: [seconds(work, "large", options) for work in works])
    for work, on_small, on_large in zip(works, small.result(), large.result()):
        yield Row(f"seconds_{work[0]}", on_large, f"on the large input, and {on_small:.2f} on the small")


def tools(threads: int) -> Iterator[Row]:
    return table(TOOLS, threads)


def methods(threads: int) -> Iterator[Row]:
    inputs()
    shell(f"train --method 4dvarnet {NETWORK} < small-all.svt > 4dvarnet.model 2> /dev/null; "
          f"train --from 4dvarnet.model {NETWORK} < small-all.svt > two-step.model 2> /dev/null")
    return table(METHODS, threads, " --threads 1")


def commands(threads: int) -> Iterator[Row]:
    return table(COMMANDS, threads, " --threads 1")
