"""The paper's first experiment: how often each checker rejects a pair that is really safe, and how fast."""

import math
import time
from collections.abc import Iterator

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.risk.checkers import Pair, checker_address, run_checker
from cckcbs_ros.risk.gaussian import contour_scale
from cckcbs_ros.risk.vectors import lift, pack, vec_at

RISK = 0.05
CONTACT = 2 * math.hypot(0.125, 0.125)
VARIANCES = (0.01, 0.2)  # the range of each principal variance
SAMPLES = 4000  # per pair, for the Monte Carlo verdict
CHECKERS = [("contour", 1), ("polytope", 1), ("grid", 2), ("grid", 5), ("grid", 10), ("exact", 1)]


def compare_checkers(side: float, pairs: int) -> Iterator[tuple[str, float, float]]:
    """Each checker's name, its rejection rate less Monte Carlo's, and its seconds per pair."""
    rng = np.random.default_rng(0)
    offsets = rng.uniform(0, side, (pairs, 2)) - rng.uniform(0, side, (pairs, 2))
    rotations = np.linalg.qr(rng.standard_normal((2, pairs, 2, 2)))[0]
    own, other = (rotations * rng.uniform(*VARIANCES, (2, pairs, 1, 2))) @ rotations.swapaxes(-1, -2)
    sampled = [
        np.mean(np.square(offset + rng.standard_normal((SAMPLES, 2)) @ root.T).sum(axis=1) <= CONTACT**2)
        for offset, root in zip(offsets, np.linalg.cholesky(own + other))
    ]
    truly_rejected = np.mean(np.array(sampled) > RISK)
    beliefs, risks = (lift(offsets), pack(own), pack(other)), np.empty(pairs)
    for name, cells in CHECKERS:
        seconds = []
        for _ in range(3):  # the first includes compiling
            began = time.perf_counter()
            _check_all(checker_address(name), beliefs, contour_scale(RISK, 2), cells, risks)
            seconds.append(time.perf_counter() - began)
        label = f"grid ({cells})" if name == "grid" else name
        yield label, float(np.mean(risks > RISK) - truly_rejected), min(seconds) / pairs


@kernel
def _check_all(address: int, beliefs: tuple[Array, Array, Array], scale: float, cells: int, risks: Array) -> None:
    offsets, a, b = beliefs
    for i in range(len(risks)):
        own, other = (a[i, 0], a[i, 1], 0.0, a[i, 3], 0.0, 0.0), (b[i, 0], b[i, 1], 0.0, b[i, 3], 0.0, 0.0)
        risks[i] = run_checker(address, Pair(vec_at(offsets, i), own, other, CONTACT, 2, scale, cells))
