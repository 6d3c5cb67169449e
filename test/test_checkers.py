import numpy as np
import pytest
from builders import crossing, draw, random_covariance, sampling_error

from cckcbs_ros.risk.allocation import allocate
from cckcbs_ros.risk.checkers import Pair, checker_address, checker_names, run_checker
from cckcbs_ros.risk.gaussian import THOROUGH, ball_probability, contour_scale
from cckcbs_ros.risk.vectors import as_sym, as_vec

BUDGET, CONTACT = 0.05, 0.4


def random_pairs(dimension, count):
    """Rotated covariances, from round to all but singular, at distances where the verdict is in doubt."""
    rng = np.random.default_rng(dimension)
    for _ in range(count):
        condition = 10 ** rng.choice([0, 0.5, 2, 6, 13])
        own, other = (random_covariance(rng, dimension, rng.uniform(0.002, 0.1), condition) for _ in range(2))
        yield rng.normal(0, 0.6, dimension), own, other * rng.choice([0, 1, 1])


def charge(name, offset, own, other, cells=2):
    size = len(offset)
    pair = Pair(as_vec(offset), as_sym(own), as_sym(other), CONTACT, size, contour_scale(BUDGET, size), cells)
    return run_checker(checker_address(name), pair)


def at_least(offset, own, other):
    return ball_probability(as_vec(offset), as_sym(own + other), CONTACT, len(offset), THOROUGH)[0]


def test_checkers_are_found_by_their_files():
    assert checker_names() == ["contour", "exact", "grid", "polytope"]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("name", "cells"), [("exact", 1), ("polytope", 1), ("grid", 1), ("grid", 2), ("grid", 7), ("grid", 16)]
)
def test_never_below_the_true_probability(name, cells, dimension):
    rng = np.random.default_rng(0)
    for number, (offset, own, other) in enumerate(random_pairs(dimension, 300)):
        charged = charge(name, offset, own, other, cells)
        assert charged >= at_least(offset, own, other) - 1e-9
        if number < 25:
            gaps = draw(rng, offset, own, 40_000) - draw(rng, np.zeros(dimension), other, 40_000)
            sampled = (np.linalg.norm(gaps, axis=1) <= CONTACT).mean()
            assert charged >= sampled - sampling_error(sampled, 40_000)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_pair_that_contour_accepts_is_within_the_budget(dimension):
    accepted = [pair for pair in random_pairs(dimension, 1500) if charge("contour", *pair) == 0]
    assert len(accepted) > 100
    for offset, own, other in accepted:
        assert ball_probability(as_vec(offset), as_sym(own + other), CONTACT, dimension, THOROUGH)[1] <= BUDGET


def test_a_finer_grid_is_tighter_and_exact_is_tightest():
    pair = np.array([0.6, 0.6]), 0.03 * np.eye(2), np.array([[0.02, 0.01], [0.01, 0.04]])
    charges = [charge("grid", *pair, cells) for cells in (2, 8, 32)] + [charge("exact", *pair)]
    assert charges == sorted(set(charges), reverse=True)
    assert charges[-1] == pytest.approx(at_least(*pair), rel=1e-6)


def test_allowances_add_up_to_the_budget():
    choices = {"checker": "polytope", "obstacle_check": "", "grid_cells": 2}
    equal = allocate(crossing(), 0.08, allocation="equal", **choices)
    assert equal.pair_allowance == equal.obstacle_allowance == pytest.approx(0.08 / (4 + 1 + 3))
    adaptive = allocate(crossing(), 0.08, allocation="adaptive", **choices)
    assert adaptive.pair_allowance + 5 * adaptive.obstacle_allowance == pytest.approx(0.08)
    assert adaptive.pair_allowance == pytest.approx(0.04 * 4 * 0.3**2 / (4 * 0.3**2 + 0.4**2))
