import dataclasses

import numpy as np
import pytest
from builders import CART, NOISY, OMNI, SLED, draw, gammas

from cckcbs_ros.model.robots import paper_robot
from cckcbs_ros.risk.covariance import tabulate


@pytest.mark.parametrize("model", [NOISY, CART, SLED])
def test_gamma_is_the_spread_of_a_closed_loop(model):
    """The loop is written out here, so that it shares no code with the table or the executor."""
    s, rng, runs = model.system(0.2, 2), np.random.default_rng(0), 40_000
    start, zeros = 0.02 * np.eye(s.state_size), np.zeros(s.state_size)
    table = tabulate(s, start, 100)
    x, estimate, error = draw(rng, zeros, start, runs), np.zeros((runs, s.state_size)), start
    for step in range(1, 25):
        push = -estimate @ s.K.T @ s.B.T
        x, estimate = x @ s.A.T + push + draw(rng, zeros, s.Q, runs), estimate @ s.A.T + push
        prior = s.A @ error @ s.A.T + s.Q
        gain = prior @ s.C.T @ np.linalg.inv(s.C @ prior @ s.C.T + s.R)
        estimate += (draw(rng, np.zeros(len(s.C)), s.R, runs) + (x - estimate) @ s.C.T) @ gain.T
        error = prior - gain @ s.C @ prior
        np.testing.assert_allclose(np.cov(x.T), table[step], atol=0.04 * table[step].max())


@pytest.mark.parametrize(("kind", "variance"), [("linear", 0.02579), ("unicycle", 0.05164)])
def test_the_papers_robots_settle_at_their_known_variances(kind, variance):
    system = paper_robot(kind).system(0.2, 2)
    assert tabulate(system, 0.01 * np.eye(system.state_size), 1000)[-1, 0, 0] == pytest.approx(variance, abs=1e-5)


@pytest.mark.parametrize("noise", [{"Q": 0}, {"R": 0}, {"Q": 0, "R": 0}, {"R": [[1e-3, 1e-3], [1e-3, 1e-3]]}])
def test_singular_noise_is_ordinary(noise):
    system = dataclasses.replace(OMNI, **noise).system(0.2, 2)
    table = tabulate(system, 0.01 * np.eye(2), 300)
    np.testing.assert_allclose(table[:20], gammas(system, 0.01 * np.eye(2), 19), atol=1e-12)


def test_a_table_that_is_still_growing_ends_in_its_limit():
    system = dataclasses.replace(OMNI, Q=1e-10).system(0.2, 2)
    table = tabulate(system, np.zeros((2, 2)), 100)
    assert table[-1, 0, 0] == pytest.approx(np.sqrt(1e-10 * 0.0025), rel=0.01)
    assert table[-1, 0, 0] > 10 * table[-2, 0, 0]
