"""A stream as a Dataset, laid out as nc-export would write it; and the backend of xarray.open_dataset."""
import contextlib
import dataclasses
import json
import os
from typing import IO, Any, Callable, Iterable, Union

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

import svt

PathLike = Union[str, "os.PathLike[str]"]
# An attribute with what coordinates cannot tell, such as the time step of a model, which has no steps.
AXES = "stream_axes"
FIELDS = "truth", "obs", "background", "estimate", "members", "points_value"


class _StepsOnDisk:
    """Reads one step of an uncompressed file. It keeps no handle, so it can go to another process."""

    def __init__(self, path: PathLike, header: svt.Header) -> None:
        self.path, self.header = os.path.abspath(path), header
        self.offsets: list[int] = []
        self.checksums: list[bytes] = []

    def mark(self, file: IO[bytes]) -> None:
        """Notes the end of a record, where its checksum stands."""
        self.offsets.append(file.tell())
        self.checksums.append(os.pread(file.fileno(), 4, file.tell() - 4))

    def read(self, t: int) -> svt.Frame:
        with open(self.path, "rb") as file:
            if os.pread(file.fileno(), 4, self.offsets[t + 1] - 4) != self.checksums[t + 1]:
                raise ValueError(f"{self.path} was changed or cut short after it was opened; open it again")
            file.seek(self.offsets[t])
            return svt.read_step(file, self.header, t)


class _Series(BackendArray):
    """One variable, with time first."""

    def __init__(self, step: Callable[[int], svt.Frame], name: str, dtype: Any, shape: list[int]) -> None:
        self.step, self.name, self.dtype, self.shape = step, name, dtype, tuple(shape)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        times = np.arange(self.shape[0])[key[0]]
        values = np.empty(np.broadcast_to(0, self.shape)[key].shape, self.dtype)
        for at, t in np.ndenumerate(times):
            values[at] = self.step(int(t))[self.name][key[1:]]
        return values


def _coordinates(header: svt.Header) -> dict[str, Any]:
    dated = {"units": "milliseconds since 1970-01-01", "calendar": header.calendar}
    times = header.time.values
    coordinates: dict[str, Any] = {
        "time": ("time", times, {"dates": "none"}) if header.calendar == "none" else
        ("time", np.round(times * 86400e3).astype(np.int64), {"standard_name": "time", **dated})}
    if any(variable.axes.endswith("y,x") for variable in header.variables.values()):
        for name, axis, standard, degrees in (("y", header.y, "latitude", "degrees_north"),
                                              ("x", header.x, "longitude", "degrees_east")):
            units = header.attributes.get(f"{name}_units")
            coordinates[name] = (name, axis.values, {"standard_name": standard, "units": degrees}
                                 if header.grid == "geographic" else {"units": units} if units else {})
    if header.dimensions.get("member", 0) > 0:
        coordinates["member"] = "member", np.arange(header.dimensions["member"])
    return coordinates


def _attributes(header: svt.Header, name: str) -> dict[str, str]:
    variable = header.variables[name]
    calendar = header.calendar if " since " in variable.units and header.calendar != "none" else ""
    standard = header.attributes.get("standard_name" if name in FIELDS else f"{name}_standard_name")
    pairs = (("long_name", variable.title), ("standard_name", standard), ("units", variable.units),
             ("calendar", calendar))
    return {key: value for key, value in pairs if value}


def _dimensions(variable: svt.Variable) -> list[str]:
    """xarray takes no name twice, so a kernel's axes n3,n3 become n3 and n3.1."""
    axes = [axis for axis in variable.axes.split(",") if axis]
    return [f"{axis}.{axes[:i].count(axis)}" if axis in axes[:i] else axis for i, axis in enumerate(axes)]


def _axes(header: svt.Header, coordinates: dict[str, Any]) -> str:
    axes = {name: dataclasses.astuple(axis) for name, axis in vars(header).items()
            if isinstance(axis, svt.Axis) and not (axis.listed and name in coordinates)}
    return json.dumps({"grid": header.grid, "calendar": header.calendar, **axes})


def _read(source: Union[PathLike, IO[bytes]]) -> xr.Dataset:
    """Checks the whole stream. Of a plain file, only the statics and the points stay in memory."""
    lazy = _starts_as_stream(source)
    with contextlib.ExitStack() as opened:
        file = opened.enter_context(open(source, "rb")) if isinstance(source, (str, os.PathLike)) else source
        header, statics, steps = svt.read(file)
        layout = header.layout(True)
        kept = [name for name, _, shape in layout if not lazy or shape[:1] == [-1]]
        disk, frames = _StepsOnDisk(file.name if lazy else "", header), []
        if lazy:
            disk.mark(file)
        for frame in steps:
            frames.append({name: frame[name] for name in kept})
            if lazy:
                disk.mark(file)

    def in_memory(t: int) -> svt.Frame:
        return frames[t]

    variables = {}
    for name, dtype, shape in header.layout(False) + layout:
        axes, attributes = _dimensions(header.variables[name]), _attributes(header, name)
        if name in statics:
            variables[name] = xr.Variable(axes, statics[name], attributes)
        elif shape[:1] == [-1]:  # CF's contiguous ragged array
            parts = [frame[name] for frame in frames]
            joined = np.concatenate([np.empty([0, *shape[1:]], dtype), *parts])
            variables[name] = xr.Variable(axes[1:], joined, attributes)
            variables[f"{axes[1]}_count"] = xr.Variable("time", np.array([len(part) for part in parts], int),
                                                        {"sample_dimension": axes[1]})
        else:
            series = _Series(disk.read if lazy else in_memory, name, dtype, [header.time.count, *shape])
            variable = xr.Variable(axes, indexing.LazilyIndexedArray(series), attributes)
            variable = variable if lazy else variable.load()
            variables[name] = variable.transpose("member", ...) if "member" in axes else variable
    history = {"history": "\n".join(header.history)} if header.history else {}
    coordinates = _coordinates(header)
    return xr.Dataset(variables, coordinates,
                      {**header.attributes, **history, AXES: _axes(header, coordinates)})


def _starts_as_stream(path: Any) -> bool:
    if not isinstance(path, (str, os.PathLike)) or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(8) == svt.SIGNATURE[:8]


class Backend(BackendEntrypoint):
    description = "Opens the streams of spdevar (.svt)"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "decode_times", "mask_and_scale",
                               "decode_coords", "decode_timedelta", "use_cftime", "concat_characters")

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Union[str, Iterable[str], None] = None,
                     decode_times: Any = True, mask_and_scale: bool = True, decode_coords: Any = True,
                     decode_timedelta: Any = False, use_cftime: Any = None, concat_characters: bool = True
                     ) -> xr.Dataset:
        return xr.decode_cf(_read(filename_or_obj), concat_characters, mask_and_scale, decode_times,
                            decode_coords, drop_variables, use_cftime, decode_timedelta)

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        return str(filename_or_obj).endswith(".svt") or _starts_as_stream(filename_or_obj)


def open_stream(source: Union[PathLike, IO[bytes]], **options: Any) -> xr.Dataset:
    """xarray.open_dataset for a stream, which also works where this package is only on PYTHONPATH."""
    return xr.open_dataset(source, engine=Backend, **options)  # type: ignore[arg-type, unused-ignore]
