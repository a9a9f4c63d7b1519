"""Finds the tools, spells their options and runs them."""
import contextlib
import ctypes
import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import IO, Any, Iterable, Iterator, Mapping, Optional, Sequence

import numpy as np
import xarray as xr

RANGES = {"time", "train", "learn", "valid"}  # options whose pair of values is A..B
PR_SET_PDEATHSIG = 1
PROGRESS_LINE = re.compile(r"[\w-]+: (\d+ %, )?[\d:]+ (left|so far)$")


class ToolError(RuntimeError):
    """A tool failed, or is not installed. The text is what it said; `status` is 2 for a wrong call."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def find(tool: str) -> Path:
    """Names such as train are common, so each is taken from the folder that holds spdevar."""
    named, here = os.environ.get("SPDEVAR_BIN"), Path(__file__).resolve().parent
    on_path = shutil.which("spdevar", path=os.pathsep.join([*os.get_exec_path(), f"{sys.prefix}/bin"]))
    folders = [Path(named)] if named else [
        here / "../../../../libexec/spdevar", here / "../../bin",  # of make install, and of a checkout
        *([Path(on_path).resolve().parent] if on_path else [])]
    for folder in folders:
        if (folder / "spdevar").is_file():
            path = (folder / "spdevar").resolve().with_name(tool)
            if not path.is_file():
                raise ToolError(f"spdevar has no tool {tool} in {path.parent}", 2)
            return path
    raise ToolError(f"spdevar's tools are not {f'in {named}' if named else 'on the PATH'}; "
                    "build them with make, and name their folder in PATH or SPDEVAR_BIN")


def is_one_value(value: Any) -> bool:
    """Such as ds.time[0], which as an option stands for its date and not for a file."""
    return isinstance(value, xr.DataArray) and value.ndim == 0


def _text(value: Any) -> str:
    if is_one_value(value):
        value = value.values[()]
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if hasattr(value, "isoformat"):  # a midnight stands for its whole day
        return str(value.isoformat()).removesuffix("T00:00:00")
    return "" if value is None else os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def spell(options: Mapping[str, Any]) -> list[str]:
    """no_guard=True is --no-guard, box=(1, 2, 3, 4) is --box=1,2,3,4, and time=(A, B) is --time=A..B."""
    words = []
    for name, value in options.items():
        option = "--" + name.rstrip("_").replace("_", "-")
        if isinstance(value, slice):
            value = value.start, value.stop
        if isinstance(value, (tuple, list, np.ndarray)):
            value = (".." if name in RANGES else ",").join(_text(item) for item in value)
        if value is not None and value is not False:
            words.append(option if value is True else f"{option}={_text(value)}")
    return words


@contextlib.contextmanager
def _terminal(quiet: bool) -> Iterator[list[int]]:
    """A descriptor for the tools' progress line, if ours is a terminal. Else it comes as in a log."""
    if quiet or not sys.stderr.isatty():
        yield []
        return
    with open(os.dup(2), "wb") as copy:
        yield [copy.fileno()]


def run(tool: str, words: Iterable[str], stdin: Optional[IO[bytes]] = None,
        stdout: Optional[IO[bytes]] = None, quiet: bool = False,
        descriptors: Sequence[int] = ()) -> None:
    """Its messages go to sys.stderr as they come, where a notebook shows them. It ends if Python does."""
    said, prctl = [], ctypes.CDLL(None).prctl
    with _terminal(quiet) as terminal, subprocess.Popen(
            [find(tool), *words], stdin=stdin or subprocess.DEVNULL, stdout=stdout or subprocess.DEVNULL,
            stderr=subprocess.PIPE, start_new_session=True, pass_fds=[*descriptors, *terminal],
            env={"SPDEVAR_PROGRESS": str(terminal[0]), **os.environ} if terminal else None,
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGTERM)) as process:
        try:
            for line in process.stderr or ():
                said.append(line.decode(errors="replace"))
                if not quiet:
                    print(said[-1], end="", file=sys.stderr, flush=True)
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            raise
    if process.returncode < 0:
        said.append(f"{tool}: ended by {signal.Signals(-process.returncode).name}")
    if process.returncode:
        raise ToolError("".join(itertools.filterfalse(PROGRESS_LINE.match, said)).strip(), process.returncode)
