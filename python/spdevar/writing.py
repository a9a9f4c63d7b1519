"""A Dataset as a stream."""
import json
import re
from typing import IO, Any, Optional, Union

import numpy as np
import xarray as xr

import svt

from .reading import AXES, FIELDS, PathLike

NAME = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)
# For each axis, the names that it may go by. All but the first of x's and y's mean degrees.
ALIASES = {"x": ("x", "lon", "longitude"), "y": ("y", "lat", "latitude"), "time": ("time", "t")}
CALENDARS = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}
DAYS = "days since 1970-01-01"
# Variables of a stream that xarray may hold as coordinates.
AUXILIARY = re.compile(r"points_\w+|mask|mdt|longitude|latitude")


def as_dataset(data: Union[xr.Dataset, xr.DataArray], name: str) -> xr.Dataset:
    """`name` is for a DataArray that has none."""
    return data.to_dataset(name=data.name or name) if isinstance(data, xr.DataArray) else data


def _find_axis(dataset: xr.Dataset, axis: str) -> Optional[str]:
    for name in dataset.dims:
        attributes = dataset[name].attrs
        if str(name).lower() in ALIASES[axis] or attributes.get("standard_name") in ALIASES[axis] or \
                attributes.get("axis") == axis[0].upper():
            return str(name)
    return None


def _in_degrees(dataset: xr.Dataset, name: str) -> bool:
    """Whether an axis is the Earth's longitude or latitude, which that of a rotated grid is not."""
    attributes = dataset[name].attrs
    units = str(attributes.get("units", ""))
    if name.lower()[:3] not in ("lon", "lat"):
        return units.startswith("degree") and not str(attributes.get("standard_name")).startswith("grid_")
    if name not in dataset.coords or units.startswith("rad"):
        raise ValueError(f"the axis {name} has no coordinates in degrees; give it some with assign_coords")
    return True


def _unwrap(dataset: xr.Dataset) -> xr.Dataset:
    """Joins a region that lies at both ends of its sorted longitudes, and starts it within -180..180."""
    x = dataset["x"].values
    gaps = np.diff(x)
    if len(x) < 2 or not gaps.max() > 1.5 * max(x[0] + 360 - x[-1], gaps.min()):
        return dataset
    west = x[gaps.argmax() + 1]
    turns = (x < west).astype(int) - int((west + 180) // 360)
    return dataset.assign_coords(x=("x", (x + 360. * turns).astype(x.dtype), dataset["x"].attrs)).sortby("x")


def _in_days(array: xr.DataArray) -> tuple[Any, str]:
    """Its values, with dates as days since 1970, and their calendar."""
    values = array.values
    if values.dtype.kind == "M":
        proleptic = array.encoding.get("calendar") == "proleptic_gregorian"
        return ((values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"),
                "proleptic_gregorian" if proleptic else "standard")
    calendar = getattr(values.flat[0], "calendar", None) if values.size else None
    if calendar:
        origin = values.flat[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        days = np.vectorize(lambda date: (date - origin).total_seconds() / 86400)(values)
        return days, CALENDARS.get(calendar, calendar)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{array.name} holds {values.dtype}, and a stream only numbers or dates; drop it")
    return values, "none"


def _axis(name: str, values: Any) -> svt.Axis:
    """Regular, if it is so to the precision of its numbers."""
    exact = values.astype(float)
    if not np.isfinite(exact).all() or (np.diff(exact) <= 0).any():
        raise ValueError(f"{name} has missing or repeated coordinates; drop them")
    if len(exact) < 2:
        return svt.Axis(len(exact), *exact.tolist())
    regular = svt.Axis(len(exact), float(exact[0]), float(exact[-1] - exact[0]) / (len(exact) - 1))
    precision = np.finfo(np.float32 if values.dtype == np.float32 else float).eps * np.abs(exact).max()
    is_regular = np.abs(regular.values - exact).max() <= min(4 * precision, 0.01 * regular.step)
    return regular if is_regular else svt.Axis(len(exact), listed=exact.tolist())


def _restore(axis: svt.Axis, recorded: Optional[list[Any]]) -> svt.Axis:
    """Takes from the stream that it came from what is lost: the step of a short axis, or its last digits."""
    if not recorded:
        return axis
    old = svt.Axis(*recorded)
    if axis.count == old.count and np.allclose(axis.values, old.values, 0, 1e-8):
        return old
    return svt.Axis(axis.count, axis.first, old.step) if axis.count < 2 else axis


def _standardise(dataset: xr.Dataset) -> tuple[xr.Dataset, bool]:
    """Unpacked, with ascending axes named time, y and x; and whether those are degrees."""
    counted = "time" in dataset.variables and " since " in dataset["time"].attrs.get("units", "")
    dataset = xr.decode_cf(dataset, decode_times=counted, decode_timedelta=False, decode_coords=False)
    if "time" in dataset.coords and dataset["time"].ndim == 0:  # as left by selecting one date
        dataset = dataset.expand_dims("time").assign(
            {name: dataset[name].variable for name in ("mask", "mdt", "rossby_radius") if name in dataset})
    found = {axis: name for axis in ALIASES if (name := _find_axis(dataset, axis))}
    geographic = all(axis in found and _in_degrees(dataset, found[axis]) for axis in "xy")
    dataset = dataset.rename({name: axis for axis, name in found.items() if name != axis})
    for axis in found:
        if axis in dataset.indexes and not dataset.indexes[axis].is_monotonic_increasing:
            if axis == "time" and _counters(dataset):
                raise ValueError("time must increase in a Dataset with points")
            dataset = dataset.sortby(axis)
    places = {name: full for name, full in (("lon", "longitude"), ("lat", "latitude"))
              if name in dataset.coords and dataset[name].ndim == 2}
    dataset = dataset.rename(places)
    dataset = dataset.reset_coords([name for name in dataset.coords if name not in dataset.dims and
                                    dataset[name].ndim and AUXILIARY.fullmatch(str(name))])
    return _unwrap(dataset) if geographic else dataset, geographic


def _counters(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """For each varying dimension, the variable that gives its length at each step."""
    return {array.attrs["sample_dimension"]: array for array in dataset.data_vars.values()
            if "sample_dimension" in array.attrs}


def _add(header: svt.Header, name: str, array: xr.DataArray, counters: dict[str, xr.DataArray]) -> Any:
    """Declares a variable, and returns its values."""
    dims = [str(dim) for dim in array.dims]
    varying = [dim for dim in dims if dim in counters]
    others = [dim for dim in dims if dim not in ALIASES and dim not in varying]
    plain = {dim: re.sub(r"\.\d+$", "", dim) for dim in dims}  # reading numbers the repeats of an axis
    for word in name, *(plain[dim] for dim in others):
        if not NAME.fullmatch(word):
            raise ValueError(f"'{word}' is not a letter and then up to 62 letters, digits or _; rename it")
    if ("x" in dims) != ("y" in dims) or len(varying) + ("time" in dims) > 1:
        raise ValueError(f"{name} has the axes {', '.join(dims)}, which a stream cannot hold; drop it")
    order = [dim for dim in ("time", *varying, *others, "y", "x") if dim in dims]
    values, calendar = _in_days(array.transpose(*order))
    header.dimensions.update({plain[dim]: -1 if dim in varying else array.sizes[dim]
                              for dim in varying + others})
    narrow = values.dtype == np.float32 or values.dtype.itemsize <= 2
    header.variables[name] = svt.Variable(
        ",".join(["time"] * len(varying) + [plain[dim] for dim in order]),
        "float32" if narrow else "float64",
        str(array.attrs.get("units", "")) if calendar == "none" else DAYS,
        str(array.attrs.get("long_name", "")))
    if not varying:
        return values
    ends = np.cumsum(counters[varying[0]].values).astype(int)
    if ends[-1:].sum() != len(values):
        raise ValueError(f"{counters[varying[0]].name} does not add up to the length of {name}; "
                         "cut a stream with points by svt-select, or drop them")
    return np.split(values, ends[:-1]) if len(ends) else []


def _field_attributes(dataset: xr.Dataset) -> dict[str, Any]:
    """A stream keeps its field's standard name and projection among its own attributes."""
    attributes = {}
    for name, variable in dataset.variables.items():
        if name in FIELDS and "standard_name" in variable.attrs:
            attributes["standard_name"] = variable.attrs["standard_name"]
        for key, value in variable.attrs.items() if "grid_mapping_name" in variable.attrs else ():
            words = (str(item) for item in np.atleast_1d(value))
            attributes["grid_mapping_" + key.removeprefix("grid_mapping_")] = " ".join(words)
    return attributes


def _header(dataset: xr.Dataset, geographic: bool) -> svt.Header:
    """With no variables yet."""
    attributes = {re.sub(r"\W", "_", str(key)): str(value)
                  for key, value in {**dataset.attrs, **_field_attributes(dataset)}.items()}
    history, recorded = attributes.pop("history", "").splitlines(), json.loads(attributes.pop(AXES, "{}"))
    attributes.update({f"{name}_units": str(dataset[name].attrs["units"]) for name in "xy"
                       if not geographic and name in dataset.dims and "units" in dataset[name].attrs})
    x, y = (_restore(_axis(name, dataset[name].values), recorded.get(name)) if name in dataset.dims
            else svt.Axis(*recorded.get(name, [1])) for name in "xy")
    times, calendar = np.empty(0), recorded.get("calendar", "none")
    if dataset.sizes.get("time"):
        times, calendar = _in_days(dataset["time"])
    grid = "geographic" if geographic else "plane"
    return svt.Header(x, y, _restore(_axis("time", times), recorded.get("time")),
                      grid=grid if "x" in dataset.dims else recorded.get("grid", grid), calendar=calendar,
                      attributes={key: value for key, value in attributes.items() if NAME.fullmatch(key)},
                      history=history)


def to_stream(data: Union[xr.Dataset, xr.DataArray], out: Union[PathLike, IO[bytes]]) -> None:
    """Writes the data variables, with their units and long names, and the global attributes.

    The axes may be in any order and direction, and be named as in CF. A DataArray with no name is obs.
    """
    dataset, geographic = _standardise(as_dataset(data, "obs"))
    header = _header(dataset, geographic)
    counters = _counters(dataset)
    arrays = {str(name): _add(header, str(name), array, counters) for name, array in dataset.data_vars.items()
              if not {"sample_dimension", "grid_mapping_name"} & array.attrs.keys()}
    svt.save(out, header, arrays)
