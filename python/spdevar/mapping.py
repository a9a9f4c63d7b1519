"""spdevar map, from files or from data in memory."""
import importlib
import os
import re
import tempfile
from pathlib import Path
from typing import Any, Iterable, Optional, Sequence, Union

import pandas as pd
import xarray as xr

from . import tools
from .copies import InMemory, keep_copy
from .reading import PathLike

Source = Union[PathLike, InMemory]
IN_MEMORY = xr.Dataset, xr.DataArray, pd.DataFrame


def _check_apart(values: Iterable[Any], outputs: list[Path]) -> None:
    """The tools cannot know where a Dataset came from, and see our copies only once they are written."""
    for value in values:
        origin = value.encoding.get("source") if isinstance(value, (xr.Dataset, xr.DataArray)) else value
        if not isinstance(origin, (str, os.PathLike)) or not os.path.exists(origin):
            continue
        path = Path(origin).resolve()
        for output in (output.resolve() for output in outputs):
            if path.is_relative_to(output) or output.is_relative_to(path):
                raise ValueError(f"the output {output} is, holds or lies in the input {origin}; "
                                 "give another output")


def _copy_path(name: str, value: InMemory, folder: Path) -> Path:
    if name == "model":
        return folder / "model.svt"
    return folder / (f"{name}.csv" if isinstance(value, pd.DataFrame) else f"{name}.nc")


def _open(output: str) -> xr.Dataset:
    if output.lower().endswith(".zip"):
        store = importlib.import_module("zarr.storage").ZipStore(output, mode="r")
        return xr.open_dataset(store, engine="zarr")
    return xr.open_dataset(output, engine="zarr" if output.lower().endswith(".zarr") else "netcdf4")


def _map(sources: Sequence[Source], output: str, options: dict[str, Any], quiet: bool) -> xr.Dataset:
    stem = re.sub(r"\.(nc4?|zarr(\.zip)?)$", "", output, flags=re.IGNORECASE)
    inputs = {f"input{i + 1}": source for i, source in enumerate(sources)}
    given = {**inputs, **options}
    copies = {name: _copy_path(name, value, Path(f"{stem}.inputs")) for name, value in given.items()
              if isinstance(value, IN_MEMORY) and not tools.is_one_value(value)}
    if copies:
        _check_apart([*sources, *(given[name] for name in copies)], [Path(output), *copies.values()])
    for name, copy in copies.items():
        keep_copy(given[name], copy, bool(options.get("force")))
    given.update(copies)
    files = [os.path.abspath(given.pop(name)) for name in inputs]
    tools.run("spdevar", ["map", *files, "-o", output, *tools.spell(given)], quiet=quiet)
    return _open(output)


def map(inputs: Union[Source, Sequence[Source]], output: Optional[PathLike] = None, *,
        var: Optional[str] = None, box: Union[str, Sequence[float], None] = None,
        time: Union[str, slice, Sequence[Any], None] = None, method: Optional[str] = None,
        minutes: Optional[float] = None, members: Optional[int] = None, quiet: bool = False,
        model: Optional[Source] = None, forecast: Optional[int] = None, **options: Any) -> xr.Dataset:
    """Maps tracks, swaths or cloudy images, with any option of `spdevar map` (docs/map.md).

    With an `output`, the map, its figure, its report and the work stay on disk, and the next call does only
    what has changed, and keeps the days that were `final`. Without, the map is in memory and nothing is left.
    The attributes withheld_rmse and withheld_coverage90 give the score on withheld observations.
    """
    sources = list(inputs) if isinstance(inputs, (list, tuple)) else [inputs]
    if options.get("dry_run"):
        raise ValueError("dry_run makes no map to return; run `spdevar map --dry-run` in a shell")
    for source in sources:
        if not isinstance(source, (str, os.PathLike, *IN_MEMORY)):
            raise TypeError(f"cannot map a {type(source).__name__}; give paths, Datasets or DataFrames")
    options.update(var=var, box=box, time=time, method=method, minutes=minutes, members=members,
                   model=model, forecast=forecast)
    if output is not None:
        return _map(sources, os.path.abspath(output), options, quiet)
    with tempfile.TemporaryDirectory(prefix="spdevar-") as folder:
        with _map(sources, f"{folder}/map.nc", options, quiet) as dataset:
            return dataset.load()
