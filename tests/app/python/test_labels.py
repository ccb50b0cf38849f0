"""Arguments from pandas and xarray are paired by their names and labels."""

import numpy as np
import pandas
import pytest
import xarray

import rocflow

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
TABLE = pandas.DataFrame({"c": [0.5, 0.25], "b": [1.0, 2.0], "a": [0.0, -1.0]}, index=[1, 0])
ROWS = {
    "itertuples": list(TABLE.itertuples()),
    "itertuples with no index": list(TABLE.itertuples(index=False)),
    "iterrows": [row for _, row in TABLE.iterrows()],
    "records": TABLE.to_records(index=False),
    "dictionaries": TABLE.to_dict("records"),
    "a DataArray": xarray.DataArray(TABLE),
}


def growth(a, b):
    return np.exp(0.5 * np.asarray(a)) - np.asarray(b)


@pytest.mark.parametrize("kind", ROWS)
def test_rows_are_read_by_their_names(known, kind):
    rows, expected = ROWS[kind], growth(TABLE.a, TABLE.b)
    assert known(rows)["growth"] == pytest.approx(expected)
    assert known(rows[1])["growth"] == pytest.approx(expected[1])
    assert known.query(rows[1], outputs=["quantities"]).quantities["growth"] == pytest.approx(expected[1])


def test_data_arrays_broadcast_by_their_dimensions(known):
    a, b = xarray.DataArray([0.0, 1.0], dims="i"), xarray.DataArray([2.0, 3.0], dims="j")
    expected = growth([[0], [1]], [2, 3])
    assert known(a=a, b=b, c=0)["growth"] == pytest.approx(expected)
    assert known(xarray.Dataset({"a": a + 0 * b, "b": b + 0 * a}), c=0)["growth"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "named", "cause"),
    [
        ({}, {"a": TABLE.a, "b": TABLE.b.sort_index(), "c": 0}, "a and b have different labels"),
        (TABLE[["a", "b"]], {"c": TABLE.c.sort_index().to_xarray()}, "a and c have different labels"),
        ({"c": 0}, {"a": TABLE.a.to_xarray(), "b": TABLE.b[:1].to_xarray()}, "a and b have different labels"),
        (TABLE[["a", "b", "c", "a"]], {}, "'a' is given twice"),
        (TABLE[["a", "b", "c", "a"]].iloc[0], {}, "'a' is given twice"),
        (next(TABLE.rename(columns={"c": "d"}).itertuples()), {}, "'d' is not a parameter"),
        ([TABLE.iloc[0], [1, 2, 3]], {}, "The rows do not all name c, b, a"),
    ],
)
def test_what_cannot_be_paired_is_refused(known, values, named, cause):
    with pytest.raises(rocflow.InputError, match=cause):
        known(values, **named)
