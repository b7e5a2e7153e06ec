"""Packed draws come back bit for bit, through HDF5's own filters."""

import numpy as np
import pandas as pd
import xarray
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from hmmtag.inference import packing
from hmmtag.inference.fit import Fit
from hmmtag.inference.storage import read_fit, write_fit


def stored(draws, folder):
    fit = Fit("model", {}, pd.DataFrame(), pd.DataFrame(), [], {}, {"values": draws})
    write_fit(fit, folder / "fit.nc")
    return folder / "fit.nc"


@settings(derandomize=True, deadline=None, max_examples=30)
@given(arrays(np.float32, array_shapes(min_dims=3, max_dims=3, min_side=0, max_side=6)))
def test_any_numbers_come_back(tmp_path_factory, draws):
    for each in (draws, draws.T):
        found = read_fit(stored(each, tmp_path_factory.mktemp("fit"))).array("values")
        assert (found.shape, found.tobytes()) == (each.shape, each.tobytes())


def test_draws_take_less_room_and_another_reader_opens_them(tmp_path):
    draws = np.random.default_rng(1).beta(20, 60, (200, 16, 100)).astype(np.float32)
    path = stored(draws, tmp_path)
    assert path.stat().st_size < 0.85 * draws.nbytes
    assert np.array_equal(xarray.load_dataset(path, engine="h5netcdf")["values"], draws)


def test_an_array_too_large_to_pack_is_stored_as_it_is(tmp_path, monkeypatch):
    draws = np.full((20, 16, 100), 0.5, np.float32)
    monkeypatch.setattr(packing, "LARGEST", draws.nbytes - 1)
    path = stored(draws, tmp_path)
    assert draws.tobytes() in path.read_bytes()
    assert np.array_equal(read_fit(path).array("values"), draws)
