"""Stores draws in four fifths of their room, with no loss, in a form that any netCDF reader opens.

Of a draw's four bytes, only the one with its sign and exponent can be compressed. HDF5's own gzip
filter would take six times as long, since it searches all four.
"""

import zlib
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

LARGEST = 2**28  # bytes; an array is packed and unpacked whole, which takes as much memory again


def _is_packed(array: NDArray[Any]) -> bool:
    return array.dtype == np.float32 and 0 < array.nbytes <= LARGEST


def layout(array: NDArray[Any]) -> dict[str, Any]:
    """The options of its variable, which either fill that or leave it to `write_packed`."""
    if not _is_packed(array):
        return {"data": array}
    return {"chunks": array.shape, "shuffle": True, "compression": "gzip"}


def write_packed(image: IO[bytes], arrays: Mapping[str, NDArray[Any]]) -> None:
    import h5py

    with h5py.File(image, "r+") as file:
        for name, array in arrays.items():
            if _is_packed(array):
                file[name].id.write_direct_chunk((0,) * array.ndim, _packed(array))


def _packed(array: NDArray[np.float32]) -> bytes:
    """One zlib stream (RFC 1950) of all the first bytes, then all the second, and so on."""
    shuffled = np.ascontiguousarray(array.ravel().view(np.uint8).reshape(-1, 4).T)
    as_they_are = zlib.compressobj(level=0)
    squeezed = zlib.compressobj(level=1, wbits=-15, strategy=zlib.Z_RLE)  # with no header
    parts = [as_they_are.compress(shuffled[:3].data), as_they_are.flush(zlib.Z_SYNC_FLUSH)]
    parts += [squeezed.compress(shuffled[3].data), squeezed.flush()]
    return b"".join([*parts, zlib.adler32(shuffled.data).to_bytes(4, "big")])
