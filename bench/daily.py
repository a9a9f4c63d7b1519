"""What the usual work on sea level costs, over one map of qg, and what threads gain on it.

The case is nine months of a box of the Gulf Stream's size, with drawn eddies under its two altimeters.
"""
import functools
import subprocess
import time
from typing import Iterator

from measure import cost, report_all
from pairs import Row
from scaling import shell
from timings import write_tracks

BOX, DAYS, MEMBERS = "--box -67,-53,24,38", 274, 16
MODELS = {"qg": "--method qg", "sea-level": "--model sea-level"}


def seconds(command: str, *files: str) -> float:
    return cost(f"{command} --threads 1", *files, quiet=True).processor_seconds


@functools.cache
def maps() -> dict[str, float]:
    shell(f"eddy-sim {BOX} --size 112x112 --steps {DAYS} --date 2022-02-01 "
          "| obs-mask --sat saral,sentinel3a --noise 0.02 | svt-select --drop truth > months.svt")
    return {name: seconds(f"infer {model}", "months.svt", f"{name}.svt") for name, model in MODELS.items()}


def daily(threads: int) -> Iterator[Row]:
    unit = maps()["qg"]
    yield Row("qg_map_seconds", unit, f"{DAYS} days of 112x112 with sd, on one thread")
    for name, model in MODELS.items():
        drawn = seconds(f"condsim {model} --members {MEMBERS}", f"{name}.svt")
        yield Row(f"member_{name}", drawn / MEMBERS / unit, f"one of {MEMBERS}, over that map")
    runs = []
    for days in (DAYS - 1, DAYS):
        write_tracks("months.svt", "months.csv", slice(days))
        runs.append(seconds(f"spdevar map months.csv --units m {BOX} -o months.nc"))
    yield Row("map_over_qg", runs[0] / unit, f"spdevar map in {runs[0]:.1f} s, over that map", most=6)
    yield Row("one_more_day", runs[1] / runs[0], f"in {runs[1]:.1f} s, over the first run", most=0.2)


def side_by_side(command: str, source: str, copies: int) -> float:
    start = time.perf_counter()
    started = [subprocess.Popen(f"{command} < {source} > /dev/null 2>&1", shell=True) for _ in range(copies)]
    if any([process.wait() for process in started]):
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start


def efficiency(key: str, threads: int, together: float, apart: float) -> Row:
    """The time of one job alone cancels in the ratio of the two speed-ups."""
    text = f"one job on {threads} threads in {together:.2f} s, and {threads} side by side in {apart:.2f} s"
    return Row(f"threads_{key}", apart / threads / together, text, 0.9)


def threads(count: int) -> Iterator[Row]:
    maps()
    step = ("network", 1, "train")
    apart = [run["seconds"] for run in report_all(*[(*step, 1)] * count)]
    yield efficiency("step1_train", count, report_all((*step, count))[0]["seconds"], sum(apart) / count)
    for name, model in MODELS.items():
        jobs = ("infer", "", "months.svt"), ("condsim", f"--members {MEMBERS}", f"{name}.svt")
        for tool, options, source in jobs:
            command = f"{tool} {model} {options} --threads"
            together = min(side_by_side(f"{command} {count}", source, 1) for _ in range(2))
            yield efficiency(f"{tool}_{name}", count, together,
                             min(side_by_side(f"{command} 1", source, count) for _ in range(2)))
