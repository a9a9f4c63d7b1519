"""Clocks for the benchmark."""
import json
import os
import resource
import subprocess
import sys
import time
from tempfile import NamedTemporaryFile
from typing import Any, Callable, NamedTuple, Sequence


def least_time(work: Callable[[], Any], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes() -> float:
    return 1024.0 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def report_all(*commands: Sequence[Any]) -> list[Any]:
    """The JSON that each program prints, when they run side by side."""
    started = [subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) for command in commands]
    texts = [process.communicate()[0] for process in started]
    for process in started:
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return [json.loads(text) for text in texts]


def report(*command: Any) -> Any:
    return report_all(command)[0]


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float
    processor_seconds: float


def cost(command: str, source: str = os.devnull, target: str = os.devnull, *, quiet: bool = False) -> Cost:
    """Of one tool, between two files. GNU time starts it, since a child of Python inherits Python's peak."""
    with open(source, "rb") as stdin, open(target, "wb") as stdout, NamedTemporaryFile(dir=".") as peak:
        start = time.perf_counter()
        done = subprocess.run(["time", "-o", peak.name, "-f", "%M %U %S", *command.split()], stdin=stdin,
                              stdout=stdout, stderr=subprocess.PIPE if quiet else None, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{done.stderr or ''}bench: {command} failed")
        kilobytes, user, system = map(float, peak.read().split())
    return Cost(seconds, 1024 * kilobytes, user + system)
