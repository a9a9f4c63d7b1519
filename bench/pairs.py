"""The rows that set ours beside a baseline. Each checks that the two agree before it counts a time."""
import pathlib
import sys
from typing import Any, Iterator, NamedTuple, Optional

from measure import report

HERE = pathlib.Path(__file__).resolve().parent


class Row(NamedTuple):
    key: str
    value: float
    text: str
    least: Optional[float] = None  # the target
    most: Optional[float] = None


def pair(key: str, ours: float, baseline: float, target: float, difference: float, limit: float,
         note: str = "") -> Row:
    if not difference <= limit:
        sys.exit(f"bench: {key}: ours and the baseline differ by {difference:.2g}, which is above {limit:g}")
    return Row(key, baseline / ours,
               f"{ours:.3g} s against {baseline:.3g} s; they agree to {difference:.1g}{note}", target)


def torch(script: str, *arguments: Any) -> Any:
    return report(sys.executable, HERE / script, *arguments)


def step1(threads: int) -> Iterator[Row]:
    for mode, target in (("train", 4), ("infer", 4)):
        ours = report("network", 1, mode, threads, "case.svt")
        theirs = torch("torch_step1.py", mode, threads, "case.svt")
        yield pair(f"step1_{mode}", ours["seconds"], theirs["seconds"], target, theirs["difference"], 1e-3,
                   f"; PyTorch {theirs['version']}")
        if mode == "train":
            yield Row("step1_train_memory", theirs["peak_bytes"] / ours["peak_bytes"],
                      f"{ours['peak_bytes'] / 1e9:.2f} GB against {theirs['peak_bytes'] / 1e9:.2f} GB, which "
                      "leaves out what importing PyTorch takes", 2)


def likelihood(threads: int) -> Iterator[Row]:
    ours = report("likelihood", threads, "case.svt")
    theirs = torch("torch_likelihood.py", threads, "case.svt")
    yield pair("likelihood", ours["seconds"], theirs["seconds"], 50, theirs["difference"], 1e-3)


def qg(threads: int) -> Iterator[Row]:
    ours, theirs = report("qg", "case.svt"), torch("torch_qg.py", "case.svt")
    yield pair("qg_gradient", ours["seconds"], theirs["seconds"], 5, theirs["difference"], 1e-3,
               "; one thread each")


def exact(threads: int) -> Iterator[Row]:
    rows = report("exact", threads)
    for key, target, limit in (("exact_oi", 10, 1e-5), ("ensemble", 3, 2e-3)):
        row = rows[key]
        yield pair(key, row["ours"], row["baseline"], target, row["agreement"], limit, "; " + row["note"])
    yield Row("ensemble_against_solves", rows["ensemble"]["baseline_solves"] / rows["ensemble"]["ours"],
              "the same, if the baseline's factors cost nothing")


def kernels(threads: int) -> Iterator[Row]:
    rates, alone = report("convolution", threads), report("convolution", 1)
    for name in ("forward", "backward_data", "backward_kernel"):
        yield Row(f"convolution_{name}", rates[name] / rates["sgemm"],
                  f"{rates[name]:.0f} GFlop/s of the plain algorithm's against sgemm's {rates['sgemm']:.0f}; "
                  f"{rates['isa']}")
    yield Row("threads_sgemm", rates["sgemm"] / alone["sgemm"], f"{threads} threads against one")


def step2(threads: int) -> Iterator[Row]:
    for mode, work in (("train", "a training step"), ("infer", "a window")):
        ours = report("network", 2, mode, threads)
        yield Row(
            f"step2_{mode}_seconds", ours["seconds"],
            f"{work} at the published size, 5x120x120 with 244 channels, in {ours['peak_bytes'] / 1e9:.2f} GB"
        )
