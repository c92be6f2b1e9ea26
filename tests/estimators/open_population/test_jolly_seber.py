import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crclib as crc


def draw(seed, lost=0.0, size=1000, occasions=9):
    """A fifth leave after each occasion, and 200 arrive. Some of those caught are not released."""
    rng, total = np.random.default_rng(seed), size + 200 * occasions
    arrives = np.r_[np.zeros(size), np.arange(1, occasions + 1).repeat(200)]
    caught, gone, killed = np.zeros((total, occasions), bool), *np.zeros((2, total), bool)
    sizes = []
    for at in range(occasions):
        present = (arrives <= at) & ~gone & ~killed
        sizes.append(present.sum())
        caught[:, at] = present & (rng.random(total) < 0.4)
        killed |= caught[:, at] & (rng.random(total) < lost)
        gone |= present & (rng.random(total) < 0.2)
    frame = pd.DataFrame(caught).assign(**{"not released": killed * 1})
    table = crc.JollySeber().fit(crc.Captures.from_frame(frame, range(occasions))).summary()
    return table.assign(truth=sizes).loc[[3, 5, 7]]


@pytest.mark.slow
@pytest.mark.parametrize("lost", [0, 0.2])
def test_size_survival_and_arrivals_are_unbiased_and_covered(lost):
    rows = pd.concat(draw(seed, lost) for seed in range(150))
    for name, limit, truth in [
        ("population", "", rows.truth),
        ("survival", "survival_", 0.8),
        ("arrivals", "arrivals_", 200),
    ]:
        assert (rows[name] / truth).mean() == approx(1, abs=0.04)
        held = (rows[f"{limit}lower"] <= truth) & (rows[f"{limit}upper"] >= truth)
        assert held.mean() == approx(0.95, abs=0.03)


def test_a_small_study_by_hand():
    counts = {"1100": 10, "1010": 5, "1110": 4, "0110": 8, "0101": 3, "0011": 6, "0100": 20}
    counts |= {"1000": 30, "0010": 25, "0001": 12}
    table = crc.JollySeber().fit(crc.Captures.from_counts(counts)).summary()
    # Marked: 14 + 45 × 5 / 15 = 29 at the second occasion, and 17 + 48 × 3 / 6 = 41 at the third.
    second, third, survival = 45 * 29 / 14, 48 * 41 / 17, 41 / (29 - 14 + 45)
    assert table.population[[2, 3]].tolist() == approx([second, third])
    assert table.survival[[1, 2]].tolist() == approx([29 / 49, survival])
    assert table.arrivals[2] == approx(third - survival * second)
