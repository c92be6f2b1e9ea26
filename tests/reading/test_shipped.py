import pytest

import crclib as crc


@pytest.mark.parametrize(
    ("name", "observed"),
    [("birds", 664), ("multiple_sclerosis", 4001), ("wtc", 8965), ("ipd", 2779), ("census", 414)],
)
def test_published_totals(name, observed):
    data = crc.load(name)
    assert (data.observed, data.simulated) == (observed, False)


def test_unknown_name():
    with pytest.raises(crc.DataError, match="Did you mean 'wtc'"):
        crc.load("WTC")
