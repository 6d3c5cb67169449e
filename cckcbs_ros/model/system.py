"""The linear-Gaussian system behind every robot model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_STATE_SIZE

# The default gain's cost of a metre of position error, against 1 for any other state and for control.
# Raising it narrows the spread, and asks more of the actuators.
POSITION_WEIGHT = 4.0


@dataclass(frozen=True, eq=False)
class System:
    """x' = A x + B u + w and y = C x + v, with w ~ N(0, Q), v ~ N(0, R), under u = ǔ - K (x̂ - x̌)."""

    A: Array
    B: Array
    C: Array
    Q: Array
    R: Array
    K: Array
    position: list[int]  # the entries of the state that are workspace coordinates

    @property
    def state_size(self) -> int:
        return len(self.A)

    @property
    def control_size(self) -> int:
        return self.B.shape[1]

    def position_block(self, covariances: Array) -> Array:
        """The position rows and columns of one or many state covariances."""
        return covariances[..., self.position, :][..., self.position]

    def is_at_rest(self, state: Array) -> bool:
        return bool(np.abs(self.A @ state - state).max() <= 1e-9)


def build_system(A: Array, B: Array, position: Sequence[int], *, C: Any, Q: Any, R: Any, K: Any) -> System:
    """Validate a model's matrices. C defaults to the identity, and K to an LQR gain."""
    n, m = B.shape
    rows = n if C is None or values.array(C, "C").ndim < 2 else len(C)
    if not 0 < min(n, m, rows) <= max(n, m, rows) <= MAX_STATE_SIZE:
        raise InvalidInput(f"states, controls and measurements must each number 1 to {MAX_STATE_SIZE}")
    C = values.matrix(1.0 if C is None else C, "C", rows, n)
    Q, R = values.covariance(Q, "Q", n), values.covariance(R, "R", rows)
    if (rank := _reachable_rank(A, B)) < n:
        raise InvalidInput(f"(A, B) is not controllable: the controls reach {rank} of {n} state directions")
    if (rank := _reachable_rank(A.T, C.T)) < n:
        raise InvalidInput(f"(A, C) is not observable: the measurements reveal {rank} of {n} state directions")
    K = _lqr_gain(A, B, position) if K is None else values.matrix(K, "K", m, n)
    check_gain(A, B, K)
    return System(A, B, C, Q, R, K, list(position))


def check_gain(A: Array, B: Array, K: Array) -> None:
    """Refuse a gain under which errors do not die away."""
    radius = np.abs(np.linalg.eigvals(A - B @ K)).max()
    if radius >= 1 - 1e-9:
        raise InvalidInput(f"K is unstable: A - B K has spectral radius {radius:.4g}, which must be below 1")


def _reachable_rank(A: Array, B: Array) -> int:
    """The rank of [B, AB, A²B, ...], found without forming the ill-conditioned powers."""
    basis, step = _span(B), A - np.eye(len(A))
    step = step / max(np.abs(step).max(), 1e-300)
    for _ in range(len(A)):
        basis = _span(np.hstack([basis, step @ basis]))
    return basis.shape[1]


def _span(columns: Array) -> Array:
    if not columns.any():
        return columns[:, :0]
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, sizes > 1e-10 * sizes[0]]


def _lqr_gain(A: Array, B: Array, position: Sequence[int]) -> Array:
    from scipy.linalg import solve_discrete_are  # slow to import, and not needed when K is given

    weights, effort = np.ones(len(A)), np.eye(B.shape[1])
    weights[list(position)] = POSITION_WEIGHT
    try:
        cost = solve_discrete_are(A, B, np.diag(weights), effort)
    except ValueError as error:
        raise InvalidInput(f"no LQR gain could be found ({error}); give K") from None
    return np.linalg.solve(effort + B.T @ cost @ B, B.T @ cost @ A)
