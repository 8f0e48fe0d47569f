import numpy as np
import pytest

from downturn.banks.risk_weights import (
    BASEL_II,
    BASEL_III,
    basel3_irb_weight,
    irb_weight,
    irb_weights,
    standardised_weights,
)
from downturn.base.rating_bands import Band, band_of

LARGE = np.array([np.nan])
LGD, MATURITY = np.array([0.45]), np.array([2.5])


# Basel Committee (2006), International Convergence of Capital Measurement and Capital Standards, Annex 5:
# percent, for an LGD of 45% and a maturity of 2.5 years; turnover of EUR 50 million, and of 5 million.
ANNEX_5 = [
    (0.03, 14.44, 11.30),
    (0.05, 19.65, 15.39),
    (0.10, 29.65, 23.30),
    (0.25, 49.47, 39.01),
    (0.40, 62.72, 49.49),
    (0.50, 69.61, 54.91),
    (0.75, 82.78, 65.14),
    (1.00, 92.32, 72.40),
    (1.30, 100.95, 78.77),
    (1.50, 105.59, 82.11),
    (2.00, 114.86, 88.55),
    (2.50, 122.16, 93.43),
    (3.00, 128.44, 97.58),
    (4.00, 139.58, 105.04),
    (5.00, 149.86, 112.27),
    (6.00, 159.61, 119.48),
    (10.00, 193.09, 146.51),
    (15.00, 221.54, 171.91),
    (20.00, 238.23, 188.42),
]


@pytest.mark.parametrize(("pd", "corporate", "sme"), ANNEX_5)
def test_irb_weights_match_annex_5(pd, corporate, sme):
    weights = irb_weight(np.array(pd / 100), LGD, MATURITY, np.array([np.nan, 50, 900, 5, 1]))
    assert 100 * weights == pytest.approx([corporate] * 3 + [sme] * 2, abs=0.01)


# From the same annex: the PD, then mortgages at an LGD of 25%, other retail at 45% and revolving credit at 85%.
ANNEX_5_RETAIL = [(0.10, 5.94, 11.16, 5.12), (1.00, 31.33, 45.77, 32.53), (20.00, 140.62, 100.28, 222.86)]


@pytest.mark.parametrize("row", ANNEX_5_RETAIL)
@pytest.mark.parametrize("maturity", [1, 20])
def test_retail_weights_match_annex_5_whatever_the_maturity(row, maturity):
    pd, *published = row
    lgds = {"mortgage": 25, "other_retail": 45, "revolving": 85}
    weights = [lgd * basel3_irb_weight(kind, np.array(pd / 100), np.array(maturity)) for kind, lgd in lgds.items()]
    assert weights == pytest.approx(published, abs=0.01)


def test_basel_2_scales_and_floors_at_3_basis_points_and_basel_3_floors_at_5():
    two, three = (irb_weights(accord, np.zeros(1), LGD, MATURITY, LARGE, 0) for accord in (BASEL_II, BASEL_III))
    assert two[0, 0] == pytest.approx(1.06 * 0.1444, abs=1e-4)
    assert three[0, 0] == pytest.approx(0.1965, abs=1e-4)


def test_maturity_counts_between_one_and_five_years():
    weights = irb_weight(np.array(0.01), LGD, np.array([0.25, 1, 2.5, 5, 30]), LARGE)
    slope = (0.11852 + 0.05478 * np.log(100)) ** 2
    assert weights / weights[2] == pytest.approx(1 + slope * np.array([-1.5, -1.5, 0, 2.5, 2.5]))


def test_the_irb_weight_peaks_near_a_pd_of_30_percent():
    pds = np.linspace(0.01, 1, 100)
    weights = irb_weight(pds, LGD, MATURITY, LARGE)
    assert 0.27 < pds[weights.argmax()] < 0.33
    assert weights[-1] == 0


def test_a_defaulted_irb_exposure_is_weighted_on_the_loss_not_yet_provided_for():
    lgd = np.array([0.45, 0.98])
    assert irb_weights(BASEL_III, np.zeros(1), lgd, MATURITY, LARGE, 0)[-1] == pytest.approx([0, 0])
    assert irb_weights(BASEL_III, np.zeros(1), lgd, MATURITY, LARGE, 0.08)[-1] == pytest.approx([1, 0.25])


@pytest.mark.parametrize(
    ("accord", "large", "unrated_sme"),
    [(BASEL_II, [20, 50, 100, 100, 150, 100], 100), (BASEL_III, [20, 50, 75, 100, 150, 100], 85)],
)
def test_standardised_weights(accord, large, unrated_sme):
    weights = 100 * standardised_weights(accord, list(Band), np.array([0.45, 0.1]), np.array([np.nan, 50]))
    assert weights[:-1, 0] == pytest.approx(large)
    assert weights[:-1, 1] == pytest.approx([*large[:-1], unrated_sme])
    assert weights[-1] == pytest.approx([0.55 * 100, 0.9 * 150])


@pytest.mark.parametrize(
    ("band", "ratings"),
    [
        (Band.AA, ["AAA", "Aaa", "AA-", "Aa3", "AAA-AA"]),
        (Band.A, ["A+", "A2", "a−"]),
        (Band.BBB, ["BBB-", "Baa", "Baa1"]),
        (Band.BB, ["BB+", "Ba", "Ba3"]),
        (Band.BELOW_BB, ["B+", "B1", "Caa.C", "Caa-C", "CCC/C", "CCC,CC,C", "CCC to C", "Ca"]),
        (Band.UNRATED, ["NR", "Unrated"]),
        (None, ["1", "prime", "A-BBB", "D", "", "A7"]),
    ],
)
def test_agency_names_fall_in_their_bands(band, ratings):
    assert [band_of(rating) for rating in ratings] == [band] * len(ratings)
