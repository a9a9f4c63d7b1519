"""One filter, with a Dataset or a stream's file for its input."""
import contextlib
import json
import tempfile
from typing import IO, Any, Iterator, Sequence, Union

import xarray as xr

from . import tools
from .reading import PathLike, open_stream
from .writing import to_stream

Input = Union[xr.Dataset, xr.DataArray, PathLike]


@contextlib.contextmanager
def _output(tool: str, data: Union[Input, None], operands: Sequence[Input], options: dict[str, Any],
            quiet: bool) -> Iterator[IO[bytes]]:
    with contextlib.ExitStack() as files:
        descriptors = []

        def as_path(value: Any) -> Any:
            """A Dataset goes to a stream in a file with no name, which the tool inherits."""
            if not isinstance(value, (xr.Dataset, xr.DataArray)) or tools.is_one_value(value):
                return value
            file = files.enter_context(tempfile.TemporaryFile())
            to_stream(value, file)
            descriptors.append(file.fileno())
            return f"/dev/fd/{file.fileno()}"

        source = None if data is None else files.enter_context(open(as_path(data), "rb"))
        words = tools.spell({name: as_path(value) for name, value in options.items()})
        words += [str(as_path(operand)) for operand in operands]
        result = files.enter_context(tempfile.TemporaryFile())
        tools.run(tool, words, source, result, quiet, descriptors)
        result.seek(0)
        yield result


def apply(tool: str, data: Union[Input, None] = None, *operands: Input, quiet: bool = False,
          **options: Any) -> xr.Dataset:
    """The stream that a tool writes, as in apply("infer", obs, model=apply("train", obs)).

    A Dataset may stand wherever the tool takes a stream or a model.
    """
    with _output(tool, data, operands, options, quiet) as result:
        return open_stream(result)


def score(data: Input, *, quiet: bool = False, **options: Any) -> dict[str, Any]:
    """The scores of docs/scores.md by their keys, with None for one that is undefined."""
    with _output("score", data, (), {**options, "json": True}, quiet) as result:
        return dict(json.load(result))
