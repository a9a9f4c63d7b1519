"""Reads and writes spdevar streams (docs/format.md) with numpy. A stage of your own:

    header, statics, steps = svt.read(sys.stdin.buffer)
    header.variables["estimate"] = svt.Variable("time,y,x", units=header.variables["obs"].units)
    mapped = ({**step, "estimate": np.nan_to_num(step["obs"])} for step in steps)
    svt.write(sys.stdout.buffer, header, statics, mapped)

`load` and `save` do the same for whole files, with time as the first axis of each array.
"""
import contextlib
import math
import os
import re
import struct
import subprocess
import threading
import warnings
import zlib
from dataclasses import dataclass, field
from typing import IO, Any, Iterable, Iterator, Optional, Union
from urllib.parse import unquote

import numpy as np

SIGNATURE = b"\x89SVT\r\n\x1a\n" + struct.pack("<I", 1)
TYPES = {"float32": "<f4", "float64": "<f8"}
Frame = dict[str, Any]  # arrays by name
Path = Union[str, "os.PathLike[str]"]


@dataclass
class Axis:
    """`count` coordinates: first + i * step, unless they are `listed`."""
    count: int
    first: float = 0.0
    step: float = 1.0
    listed: Optional[list[float]] = None

    @property
    def values(self) -> Any:
        return np.array(self.listed) if self.listed else self.first + self.step * np.arange(self.count)


@dataclass
class Variable:
    axes: str = "time,y,x"
    type: str = "float32"
    units: str = ""
    title: str = ""


@dataclass
class Header:
    x: Axis
    y: Axis
    time: Axis  # days since 1970-01-01, unless the calendar is "none"
    variables: dict[str, Variable] = field(default_factory=dict)
    grid: str = "plane"  # or "geographic"
    calendar: str = "none"
    dimensions: dict[str, int] = field(default_factory=dict)  # -1 for a varying length
    attributes: dict[str, str] = field(default_factory=dict)
    history: list[str] = field(default_factory=list)

    def layout(self, per_step: bool) -> list[tuple[str, Any, list[int]]]:
        """The name, type and shape of each variable in a step, or in the static record."""
        length = {"x": self.x.count, "y": self.y.count, **self.dimensions}
        return [(name, np.dtype(TYPES[v.type]), [length[a] for a in v.axes.split(",")[per_step:] if a])
                for name, v in self.variables.items() if (v.axes.split(",")[0] == "time") == per_step]


def _parse_header(text: str) -> Header:
    lines = [[unquote(f, errors="surrogateescape") for f in line.split("\t")] for line in text.split("\n")]
    x, y, time = (Axis(int(a[2]), listed=[float(v) for v in a[4:]]) if a[3] == "listed"
                  else Axis(int(a[2]), float(a[4]), float(a[5])) for a in lines[2:5])
    return Header(x, y, time, grid=lines[0][1], calendar=lines[1][1],
                  dimensions={f[1]: int(f[2].replace("varying", "-1")) for f in lines if f[0] == "dimension"},
                  variables={f[1]: Variable(f[3], f[2], f[4], f[5]) for f in lines if f[0] == "variable"},
                  attributes={f[1]: f[2] for f in lines if f[0] == "attribute"},
                  history=[f[1] for f in lines if f[0] == "history"])


def _format_header(header: Header) -> bytes:
    lines: list[list[Any]] = [["grid", header.grid], ["calendar", header.calendar]]
    lines += [["axis", name, a.count, *(["listed", *a.listed] if a.listed else ["regular", a.first, a.step])]
              for name, a in (("x", header.x), ("y", header.y), ("time", header.time))]
    lines += [["dimension", name, "varying" if n < 0 else n] for name, n in header.dimensions.items()]
    lines += [["variable", name, v.type, v.axes, v.units, v.title] for name, v in header.variables.items()]
    lines += [["attribute", *pair] for pair in header.attributes.items()]
    lines += [["history", line] for line in header.history]
    awkward = re.compile("[\x00-\x1f\x7f%\udc80-\udcff]")
    return "".join("\t".join(awkward.sub(lambda m: f"%{ord(m[0]) & 255:02X}", str(f)) for f in line) + "\n"
                   for line in lines).encode()


def _check(sound: bool) -> None:
    if not sound:
        raise ValueError("not a whole spdevar stream of version 1: it is cut short or damaged")


def _check_signature(start: bytes) -> None:
    if start.startswith((b"CDF", b"\x89HDF")):
        raise ValueError("this is NetCDF, not an spdevar stream: open it with xarray, or run nc-import on it")
    if start[:8] == SIGNATURE[:8] and len(start) == len(SIGNATURE) and start != SIGNATURE:
        raise ValueError(f"a stream of version {int.from_bytes(start[8:], 'little')}, and only 1 is known")
    if not start:
        raise ValueError("no stream: the input is empty")
    if not SIGNATURE.startswith(start):
        raise ValueError("not an spdevar stream; nc-import makes one from NetCDF, Zarr or text")
    _check(start == SIGNATURE)


def _read_record(source: IO[bytes], tag: bytes, start: bytes = b"") -> bytes:
    head = source.read(16)
    _check(head[:4] == tag and head[12:] == struct.pack("<I", zlib.crc32(head[:12])))
    body = source.read(int.from_bytes(head[4:12], "little"))
    _check(source.read(4) == struct.pack("<I", zlib.crc32(body)) and body.startswith(start))
    return body[len(start):]


def _write_record(out: IO[bytes], tag: bytes, body: bytes) -> None:
    for part in (tag + struct.pack("<Q", len(body)), body):
        out.write(part + struct.pack("<I", zlib.crc32(part)))
    out.flush()


def _unpack(header: Header, per_step: bool, body: bytes) -> Frame:
    frame, at = {}, 0
    for name, dtype, shape in header.layout(per_step):
        if shape[:1] == [-1]:
            shape[0], at = struct.unpack_from("<Q", body, at)[0], at + 8
        frame[name] = np.frombuffer(body, dtype, math.prod(shape), at).reshape(shape).copy()
        at += frame[name].nbytes
    _check(at == len(body))
    return frame


def _warn_undeclared(header: Header, frame: Frame) -> None:
    for name in (name for name in frame if name not in header.variables):
        warnings.warn(f"{name} is not written, as the header does not declare it; "
                      f"set header.variables[{name!r}] = svt.Variable(...)", stacklevel=3)


def _pack(header: Header, per_step: bool, frame: Frame) -> bytes:
    parts = []
    for name, dtype, shape in header.layout(per_step):
        values = np.asarray(frame[name], dtype)
        if shape[:1] == [-1]:
            shape[0] = len(values)
            parts.append(struct.pack("<Q", shape[0]))
        if list(values.shape) != shape:
            raise ValueError(f"variable {name} has shape {values.shape}, and the header says {shape}")
        parts.append(values.tobytes())
    return b"".join(parts)


def _feed(start: bytes, source: Any, pipe: IO[bytes]) -> None:
    with contextlib.suppress(BrokenPipeError), pipe:  # the reader reports the damage that stopped zstd
        while start:
            pipe.write(start)
            pipe.flush()
            start = source.read1()


def read_step(source: IO[bytes], header: Header, t: int) -> Frame:
    """Step t, from an uncompressed stream that stands at its start."""
    return _unpack(header, True, _read_record(source, b"STEP", struct.pack("<Q", t)))


def read(source: IO[bytes]) -> tuple[Header, Frame, Iterator[Frame]]:
    """The header, the static variables and the steps; a stream is whole only once the steps have run out."""
    zstd, start = None, source.read(len(SIGNATURE))
    if start[:4] == b"\x28\xb5\x2f\xfd" or start[1:4] == b"\x2a\x4d\x18":  # a zstd frame, or a skippable one
        zstd = subprocess.Popen(["zstd", "-dqq"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert zstd.stdout
        threading.Thread(target=_feed, args=(start, source, zstd.stdin), daemon=True).start()
        source, start = zstd.stdout, zstd.stdout.read(len(SIGNATURE))
    _check_signature(start)
    text = _read_record(source, b"HEAD").decode()
    header = _parse_header(text)  # the steps keep this one, so the caller may change its own

    def steps() -> Iterator[Frame]:
        for t in range(header.time.count):
            yield read_step(source, header, t)
        _check(not _read_record(source, b"DONE", struct.pack("<Q", header.time.count)) and not source.read(1))
        _check(not zstd or zstd.wait() == 0)

    return _parse_header(text), _unpack(header, False, _read_record(source, b"STAT")), steps()


def write(out: IO[bytes], header: Header, statics: Frame, steps: Iterable[Frame]) -> None:
    """Writes the variables that the header declares, each step as it comes, and warns of any others."""
    _warn_undeclared(header, statics)
    out.write(SIGNATURE)
    _write_record(out, b"HEAD", _format_header(header))
    _write_record(out, b"STAT", _pack(header, False, statics))
    for t, step in zip(range(header.time.count), steps, strict=True):
        _warn_undeclared(header, step)
        _write_record(out, b"STEP", struct.pack("<Q", t) + _pack(header, True, step))
    _write_record(out, b"DONE", struct.pack("<Q", header.time.count))


def load(source: Union[Path, IO[bytes]]) -> tuple[Header, Frame]:
    """A whole stream. A variable of varying length is a list with an array for each step."""
    with open(source, "rb") if isinstance(source, (str, os.PathLike)) else source as file:
        header, data, steps = read(file)
        frames = list(steps)
    for name, _, shape in header.layout(True):
        series = [frame[name] for frame in frames]
        data[name] = series if shape[:1] == [-1] else np.array(series)
    return header, data


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only if all went well. A pipe or a device is written directly."""
    if os.path.exists(path) and (not os.path.isfile(path) or os.fspath(path).startswith("/dev/")):
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    draft = f"{target}.spdevar-{os.getpid()}.part"
    try:
        with open(draft, "wb") as file:
            yield file
        os.replace(draft, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(draft)


def save(out: Union[Path, IO[bytes]], header: Header, data: Frame) -> None:
    """The inverse of `load`."""
    names = [name for name, _, _ in header.layout(True)]
    _warn_undeclared(header, data)
    for name in names:
        if len(data[name]) != header.time.count:
            mismatch = f"variable {name} has {len(data[name])} steps, and the header says {header.time.count}"
            if len(data[name]) < header.time.count:
                raise ValueError(mismatch)
            warnings.warn(f"{mismatch}, so the rest are not written", stacklevel=2)
    statics = {name: data[name] for name, _, _ in header.layout(False)}
    steps = ({name: data[name][t] for name in names} for t in range(header.time.count))
    with _replacing(out) if isinstance(out, (str, os.PathLike)) else contextlib.nullcontext(out) as file:
        write(file, header, statics, steps)
