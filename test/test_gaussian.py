import numpy as np
import pytest
from builders import draw, random_covariance, sampling_error
from scipy import stats

from cckcbs_ros.risk.gaussian import QUICK, THOROUGH, ball_probability, contour_scale
from cckcbs_ros.risk.vectors import as_sym, as_vec, eigen


def bounds(mean, covariance, radius, effort=THOROUGH):
    return ball_probability(as_vec(mean), as_sym(np.array(covariance, float)), radius, len(mean), effort)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("distance", "sigma"), [(0, 0.3), (0.7, 0.2), (1.5, 0.2), (0.53, 0.01), (0.51, 0.003), (2, 3)])
def test_a_round_covariance_gives_the_noncentral_chi_squared(dimension, distance, sigma):
    truth = stats.ncx2.cdf(0.25 / sigma**2, dimension, (distance / sigma) ** 2 + 1e-300)
    low, high = bounds(distance * np.ones(dimension) / dimension**0.5, sigma**2 * np.eye(dimension), 0.5)
    assert low <= truth * (1 + 1e-10) and truth * (1 - 1e-10) <= high
    assert high == pytest.approx(low, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("condition", [3, 100, 1e5, 1e14])
def test_any_covariance_agrees_with_sampling(dimension, condition):
    rng = np.random.default_rng(dimension)
    for _ in range(8):
        mean, covariance = (
            rng.normal(0, 0.35, dimension),
            random_covariance(rng, dimension, rng.uniform(0.01, 0.2), condition),
        )
        sampled = (np.linalg.norm(draw(rng, mean, covariance, 200_000), axis=1) <= 0.5).mean()
        error = sampling_error(sampled, 200_000)
        for effort in (QUICK, THOROUGH):
            low, high = bounds(mean, covariance, 0.5, effort)
            assert low - error <= sampled <= high + error
        assert high - low < 0.02


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_quick_bounds_hold_the_thorough_ones_at_the_rim_of_a_large_ball(dimension):
    rng = np.random.default_rng(0)
    for _ in range(50):
        covariance = random_covariance(rng, dimension, 4e-4, rng.uniform(1, 4))
        direction = rng.standard_normal(dimension)
        mean = direction / np.linalg.norm(direction) * rng.uniform(0.93, 1.05)
        (low, high), (precise, _) = bounds(mean, covariance, 1.0, QUICK), bounds(mean, covariance, 1.0)
        assert low - 1e-8 <= precise <= high + 1e-8


def test_no_covariance_is_all_or_nothing():
    assert bounds([0.4, 0], np.zeros((2, 2)), 0.5) == (1, 1)
    assert bounds([0.6, 0], np.zeros((2, 2)), 0.5) == (0, 0)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_contour_is_the_root_of_the_chi_squared_quantile(dimension):
    assert contour_scale(0.1, dimension) == pytest.approx(stats.chi2.ppf(0.9, dimension) ** 0.5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_eigen_rebuilds_its_matrix(dimension):
    rng = np.random.default_rng(1)
    for condition in np.geomspace(1, 1e12, 30):
        covariance = random_covariance(rng, dimension, 1.0, condition)
        variances, axes = (np.array(part) for part in eigen(as_sym(covariance), dimension))
        np.testing.assert_allclose(((axes.T * variances) @ axes)[:dimension, :dimension], covariance, atol=1e-14)
        assert (np.diff(variances[:dimension]) <= 0).all()
