"""Fits on disk: one netCDF file each, holding numbers and JSON text and so no code."""

import io
import json
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.errors import InputError
from hmmtag.inference.fit import Fit
from hmmtag.inference.packing import layout, write_packed

FORMAT_VERSION = 1
DIMENSIONS = {
    "coefficients": ("coefficient", "chain", "draw"),
    "values": ("quantity", "chain", "draw"),
    "covariance": ("coefficient", "other_coefficient"),
    "slopes": ("quantity", "coefficient"),
    "range": ("quantity",),
    "observed": ("observation",),
    "elpd": ("observation",),
    "pareto_k": ("observation",),
    "each_fish": ("character",),
    "fish_effects": ("fish", "effect", "chain", "draw"),
}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of ``path`` only once it is whole and on disk."""
    partial_file = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial_file
        with partial_file.open("rb+") as written:
            os.fsync(written.fileno())
        partial_file.replace(path)
    finally:
        partial_file.unlink(missing_ok=True)


def _checksum(content: NDArray[Any] | str) -> int:
    data = content.encode() if isinstance(content, str) else np.ascontiguousarray(content).tobytes()
    return zlib.crc32(data)


def _as_json(value: Any) -> str:
    return json.dumps(value, default=lambda x: x.item() if isinstance(x, np.generic) else str(x))


def write_fit(fit: Fit, path: Path) -> Fit:
    """Store a fit, and return one that reads its arrays from the file."""

    import h5netcdf  # here, since `check` has no need of it

    assert not callable(fit._arrays)
    texts = {
        "name": _as_json(fit.name),
        "summary": _as_json(dict(fit.summary)),
        "provenance": _as_json(dict(fit.provenance)),
        "labels": _as_json(fit.labels.to_dict("list")),
        "estimates": _as_json(fit.table.to_dict("list")),
        "coefficient_names": _as_json(fit.coefficient_names),
    }
    # HDF5 can crash when a disk fills under it, so it writes to memory.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        file.attrs.update(texts)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["checksum"] = _checksum("".join(texts.values()))
        for name, array in fit._arrays.items():
            for dimension, size in zip(DIMENSIONS[name], array.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            variable = file.create_variable(name, DIMENSIONS[name], array.dtype, **layout(array))
            variable.attrs["checksum"] = _checksum(array)
    write_packed(image, fit._arrays)
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())
    arrays = partial(_read_array, path, _checksum("".join(texts.values())))
    return _from_texts(texts, arrays)


def _from_texts(texts: dict[str, str], arrays: Callable[[str], NDArray[Any]]) -> Fit:
    name, summary, provenance, labels, table, coefficients = map(json.loads, texts.values())
    frames = pd.DataFrame(labels, dtype=object), pd.DataFrame(table)
    return Fit(name, summary, *frames, coefficients, provenance, arrays)


@contextmanager
def _opened(path: Path, reader: Callable[..., Any]) -> Iterator[Any]:
    try:
        with path.open("rb") as raw, reader(raw, "r") as file:
            yield file
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage through errors of many kinds
        raise InputError(
            f"{path} cannot be read as a fit ({error}). Run the study again."
        ) from None


def _read_array(path: Path, checksum: int, name: str) -> NDArray[Any]:
    import h5py  # which opens a file far sooner than h5netcdf, since it reads no dimensions

    with _opened(path, h5py.File) as file:
        if file.attrs["checksum"] != checksum:
            raise ValueError("another run has replaced it")
        array = np.asarray(file[name][...])
        if _checksum(array) != file[name].attrs["checksum"]:
            raise ValueError(f"its {name} are damaged")
        return array


def read_fit(path: Path, verify: bool = False) -> Fit:
    """Arrays are read, and checked, when they are needed; with ``verify``, also now."""
    import h5netcdf

    with _opened(path, h5netcdf.File) as file:
        if (version := file.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}. Upgrade hmmtag to read it.")
        keys = ("name", "summary", "provenance", "labels", "estimates", "coefficient_names")
        texts = {key: str(file.attrs[key]) for key in keys}
        checksum, names = int(file.attrs["checksum"]), list(file.variables)
        if _checksum("".join(texts.values())) != checksum:
            raise ValueError("its description is damaged")
        fit = _from_texts(texts, partial(_read_array, path, checksum))
    if verify:
        for name in names:
            fit.array(name)
    return fit
