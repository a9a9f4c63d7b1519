"""Data in memory as files for nc-import: a Dataset as NetCDF, and a DataFrame as CSV."""
import hashlib
import os
import tempfile
from pathlib import Path
from typing import Any, Union

import numpy as np
import pandas as pd
import xarray as xr

from .writing import as_dataset, to_stream

InMemory = Union[xr.Dataset, xr.DataArray, pd.DataFrame]
SCALING = {"scale_factor", "add_offset"}
PACKING = {*SCALING, "dtype", "_FillValue", "_Unsigned"}
# These attributes count in the stored numbers, and xarray leaves them so when it unpacks the values.
RANGE = {"valid_min", "valid_max", "valid_range"}
CODES = {"flag_values", "flag_masks"}


def _has_lost_packing(variable: xr.Variable) -> bool:
    """Arithmetic drops the encoding, and may leave reals with a range in a file's short integers."""
    types = [np.asarray(variable.attrs[key]).dtype for key in RANGE & variable.attrs.keys()]
    return variable.dtype.kind == "f" and "dtype" not in variable.encoding and \
        any(dtype.kind in "iu" and dtype.itemsize < 8 for dtype in types)


def _leaves_range(variable: xr.Variable) -> bool:
    ends = variable.attrs.get("valid_min", -np.inf), variable.attrs.get("valid_max", np.inf)
    low, high = variable.attrs.get("valid_range", ends)
    return bool(((variable.values < low) | (variable.values > high)).any())


def _packs_again(variable: xr.Variable) -> bool:
    """Whether the packing of the file that it came from holds the values that it has now."""
    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    if variable.dtype.kind != "f" or stored.kind not in "iu":
        return False
    values = variable.values[~np.isnan(variable.values)].astype(float)
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    fill = encoding.get("_FillValue", encoding.get("missing_value"))
    limits = np.iinfo(f"u{stored.itemsize}" if encoding.get("_Unsigned") == "true" else stored)
    packed = np.round((values - offset) / scale)
    rounding = 4 * np.finfo(variable.dtype).eps * (np.abs(values) + abs(offset))
    fits = (np.abs(packed * scale + offset - values) <= rounding) & (limits.min <= packed) & \
        (packed <= limits.max) & (packed != fill)
    return bool(fits.all() and (fill is not None or len(values) == variable.size))


def _encode(name: str, variable: xr.Variable) -> None:
    """Sets the encoding and the attributes under which nc-import finds the values that xarray shows."""
    encoding, kept = dict(variable.encoding), {"calendar", "coordinates", "grid_mapping"}
    dropped: set[str] = set()
    if variable.dtype.kind in "MmO":
        dropped = RANGE
    elif _packs_again(variable):
        kept |= PACKING
        encoding.setdefault("_FillValue", encoding.get("missing_value"))
    elif SCALING & encoding.keys():
        dropped = RANGE | CODES
    elif _has_lost_packing(variable) and _leaves_range(variable):
        raise ValueError(f"{name} has values beyond a valid range that may count in the packing of the file "
                         "that it came from; mask the bad ones, and remove valid_* from its attrs")
    variable.attrs = {key: value for key, value in variable.attrs.items() if key not in dropped}
    variable.encoding = {key: value for key, value in encoding.items() if key in kept}
    if variable.dtype.kind == "M":
        variable.encoding.update(units="seconds since 1970-01-01", dtype="float64")


def write_dataset(source: Union[xr.Dataset, xr.DataArray], path: Path) -> None:
    dataset = as_dataset(source, "value").copy()
    for name, variable in dataset.variables.items():
        _encode(str(name), variable)
    dataset.to_netcdf(path, engine="netcdf4")


def write_table(source: pd.DataFrame, path: Path) -> None:
    dated = isinstance(source.index, pd.DatetimeIndex) and "time" not in source
    table = source.rename_axis("time") if dated else source
    table.to_csv(path, index=any(name and name not in table for name in table.index.names))


WRITERS: dict[str, Any] = {".nc": write_dataset, ".csv": write_table, ".svt": to_stream}


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def keep_copy(source: InMemory, path: Path, force: bool) -> None:
    """Writes `path` in the format of its suffix, by the rule for a file that we name (docs/files.md).

    One that would not change is left alone, so that the next run need not import it again.
    """
    record = path.with_name(f".{path.name}.sha256")
    old = _checksum(path) if path.exists() else ""
    if old and not force and not (record.exists() and old in record.read_text().split()):
        raise FileExistsError(f"{path} is in the way, and is not as spdevar left it; move it, give another "
                              "output, or give force=True to write over it")
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(".part", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        WRITERS[path.suffix](source, draft)
        new = _checksum(draft)
        record.write_text(f"{old} {new}\n")  # both, in case a kill comes next
        if new != old:
            os.replace(draft, path)
