import io
import zipfile

import numpy as np
import pytest

from rocflow.app.formats.npz_archive import pack


def test_numpy_reads_back_what_its_own_writer_would_have_stored():
    field = np.random.default_rng(0).normal(size=(2, 3, 5))
    given = {"u": field, "strided": field[:, ::2].T, "empty": np.zeros((0, 5)), "text": "ν=1", "version": 3}
    given |= {"größe": [1.5, np.nan], "errors": ["", "no"], "blank": [""], "names": np.array([], dtype=str)}
    np.savez(theirs := io.BytesIO(), **given)
    ours = io.BytesIO(pack(given))
    assert zipfile.ZipFile(ours).testzip() is None
    found, expected = np.load(io.BytesIO(ours.getvalue())), np.load(io.BytesIO(theirs.getvalue()))
    assert found.files == expected.files
    for name in given:
        np.testing.assert_array_equal(found[name], expected[name], strict=True)


def test_nothing_is_pickled():
    with pytest.raises(ValueError, match="allow_pickle"):
        pack({"thing": [{}]})
