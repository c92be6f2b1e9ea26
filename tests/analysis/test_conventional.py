import numpy as np
import pandas as pd
import pytest

import crclib as crc
from tests.helpers import aged_population, edited, extra


@pytest.mark.parametrize(
    ("name", "population"), [("new_orleans", 1183.692), ("western_us", 2483.384)]
)
def test_on_sparse_tables_the_default_agrees_with_sparsemse(name, population):
    data = extra(name)
    assert crc.suggest(data).fit(data).population == pytest.approx(population, abs=0.0005)


def test_forty_lists_need_no_table():
    caught = np.random.default_rng(0).random((1000, 40)) < 0.03
    data = crc.Captures.from_frame(pd.DataFrame(caught), range(40))
    fit = crc.suggest(data).fit(data)
    assert fit.population == pytest.approx(1000, abs=3 * fit.standard_error)


def test_an_identifier_is_not_a_covariate():
    data = edited(
        aged_population().draw(0).data, code=lambda rows: "secret" + rows.index.astype(str)
    )
    with pytest.raises(crc.DataError, match="may be an identifier") as error:
        crc.suggest(data, covariates=["code"])
    assert "secret" not in str(error.value)
