"""The spread Γ = Σ + Λ that a robot will have at each step, before any measurement is known.

    Σ⁻ = A Σ Aᵀ + Q       Σ' = Σ⁻ - L C Σ⁻, with L the Kalman gain
    Λ' = (A - B K) Λ (A - B K)ᵀ + L C Σ⁻,   Λ₀ = 0

Σ is the filter's error and Λ the spread of its estimate. Neither depends on the path, so Γ is tabulated
once for each model and start covariance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.system import System
from cckcbs_ros.risk.vectors import Sym, eigen, envelope, pack

CONVERGED = 1e-10  # the relative change per step at which a table ends
TAIL_SAMPLES = 500  # for each doubling of time beyond a table
MOST_TAIL_WORK = 4e6  # steps times matrix entries


class Spreads(NamedTuple):
    """Each robot's body and position covariance by step. Robots that are alike share rows."""

    radius: Array
    first: Array  # the row of step 0
    last: Array  # the row that holds from then on
    rows: Array  # a `Sym`, then its largest eigenvalue
    dimension: int


@kernel
def spread_at(spreads: Spreads, robot: int, step: int) -> tuple[Sym, float]:
    """A robot's position covariance at a step, and its largest eigenvalue."""
    rows, i = spreads.rows, min(spreads.first[robot] + step, spreads.last[robot])
    return _row(rows, i), rows[i, 6]


def tabulate(system: System, start: Array, steps: int) -> Array:
    """Γ₀, Γ₁, ... until it converges. If that takes over `steps`, rows that sample the rest of time follow."""
    tables = _tables(system, system.K, np.stack([start, np.zeros_like(start)]), steps)
    table = tables.sum(axis=1)
    return np.concatenate([table, *_tail(system, tables)]) if len(table) > steps else table


def feedback_sigma(system: System, gain: Array, start: Array) -> float:
    """The largest standard deviation of the feedback K (x̂ - x̌), in any direction at any step."""
    estimates = _tables(system, gain, np.stack([start, np.zeros_like(start)]), 1000)[:, 1]
    return float(np.sqrt(max(np.linalg.eigvalsh(gain @ estimates @ gain.T).max(), 0.0)))


def _tail(system: System, tables: Array) -> list[Array]:
    """Samples of a slowly changing Γ beyond its table, and then its limit.

    It is followed, for twice as long each time, until no variance is still growing above its limit: an
    uncertain velocity and a poor sensor can make the spread overshoot long after the plan has ended.
    """
    samples: list[Array] = []
    limit, followed = _limit(system), len(tables)
    ceiling = np.diag(limit) * (1 + 1e-6)
    while True:
        variances = np.einsum("kpii->ki", tables[len(tables) // 4 :])
        if not ((variances[1:] > variances[:-1] * (1 + 1e-12)) & (variances[1:] > ceiling)).any():
            return [*samples, limit[None]]
        if followed * system.state_size**2 > MOST_TAIL_WORK:
            raise InvalidInput(f"its covariance is still growing after {followed:,} steps; check R, K and dt")
        tables = _tables(system, system.K, tables[-1], followed)
        samples.append(tables[:: -max(len(tables) // TAIL_SAMPLES, 1)][::-1].sum(axis=1))
        if len(tables) <= followed:
            return samples
        followed *= 2


def _tables(system: System, gain: Array, first: Array, steps: int) -> Array:
    """Σ and Λ at each step from the given ones, shaped (steps, 2, n, n)."""
    # Measuring along R's eigenvectors makes the noises independent, so they can be taken one at a time,
    # and a singular innovation covariance needs no inverse.
    noise, axes = np.linalg.eigh(system.R)
    n = system.state_size
    matrices = np.stack([system.A, system.A - system.B @ gain, system.Q])
    tables = np.empty((steps + 1, 2, n, n))
    tables[0] = first
    tables = tables[: _recurse(matrices, axes.T @ system.C, np.maximum(noise, 0.0), tables, np.empty((n, n)))]
    if not np.isfinite(tables).all():
        raise InvalidInput("its covariance overflows; check the scale of A, Q, R and K")
    return tables


def tabulate_fleet(
    robots: Sequence[Robot], systems: Sequence[System], steps: int, check: Callable[[], None]
) -> tuple[list[Array], Spreads]:
    """Each robot's table of Γ, and the position blocks packed for kernels. `check` may raise to stop.

    Nobody drives a pinned robot, so it is never taken to be better localised than at its start.
    """
    known: dict[tuple[int, bytes, bool], tuple[Array, int]] = {}
    tables, first, blocks, used = [], [], [], 0
    for robot, system in zip(robots, systems):
        key = (id(system), robot.covariance.tobytes(), robot.pinned)
        if key not in known:
            check()
            with naming(f"robot {robot.name}"):
                table = tabulate(system, robot.covariance, steps)
            rows = np.zeros((len(table), 7))
            rows[:, :6] = pack(system.position_block(table))
            widen(rows, np.repeat(rows[:1], len(rows), axis=0) if robot.pinned else rows, len(system.position))
            known[key] = table, used
            blocks.append(rows)
            used += len(rows)
        tables.append(known[key][0])
        first.append(known[key][1])
    last = np.array(first) + [len(table) - 1 for table in tables]
    radii = np.array([robot.radius for robot in robots])
    return tables, Spreads(radii, np.array(first), last, np.concatenate(blocks), len(systems[0].position))


@kernel
def widen(rows: Array, others: Array, dimension: int) -> None:
    """Make each row of spreads at least as wide as the same row of `others`, and note its eigenvalue."""
    for i in range(len(rows)):
        wide = envelope(_row(rows, i), _row(others, i), dimension)
        for column in range(6):
            rows[i, column] = wide[column]
        rows[i, 6] = max(eigen(wide, dimension)[0][0], 0.0)


@helper
def _row(rows: Array, i: int) -> Sym:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], rows[i, 5]


@kernel
def _recurse(matrices: Array, C: Array, noise: Array, tables: Array, scratch: Array) -> int:
    """Fill `tables` from its first row, (A, A - B K, Q) and independent measurements; return the rows used."""
    n, calm = len(scratch), 0
    for step in range(1, len(tables)):
        old, new = tables[step - 1], tables[step]
        _transform(matrices[0], old[0], new[0], scratch)
        _transform(matrices[1], old[1], new[1], scratch)
        for i in range(n):
            for j in range(n):
                new[0, i, j] += matrices[2, i, j]
        for row in range(len(C)):
            _measure(C[row], noise[row], new[0], new[1], scratch[0])
        calm += 1
        for i in range(n):
            for j in range(n):
                change = abs(new[0, i, j] - old[0, i, j]) + abs(new[1, i, j] - old[1, i, j])
                scale = (old[0, i, i] + old[1, i, i]) * (old[0, j, j] + old[1, j, j])
                if change**2 > CONVERGED**2 * scale + 1e-60:
                    calm = 0
        if calm == 2:
            return step + 1
    return len(tables)


@helper
def _transform(A: Array, P: Array, result: Array, scratch: Array) -> None:
    """result ← A P Aᵀ, exactly symmetric."""
    n = len(A)
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += A[i, k] * P[k, j]
            scratch[i, j] = total
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for k in range(n):
                total += scratch[i, k] * A[j, k]
            result[i, j] = result[j, i] = total


@helper
def _measure(c: Array, noise: float, sigma: Array, lam: Array, seen: Array) -> None:
    """Move what one scalar measurement reveals from Σ to Λ."""
    innovation, scale = noise, 0.0
    for i in range(len(c)):
        seen[i] = 0.0
        for j in range(len(c)):
            seen[i] += sigma[i, j] * c[j]
        innovation += c[i] * seen[i]
        scale += c[i] ** 2 * (sigma[i, i] + lam[i, i])
    if innovation > 1e-14 * scale + 1e-300:
        for i in range(len(c)):
            for j in range(len(c)):
                learned = seen[i] * seen[j] / innovation
                sigma[i, j] -= learned
                lam[i, j] += learned


def _limit(system: System) -> Array:
    """Γ after infinitely many steps, with a trace of noise added so that the equations are regular."""
    from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov  # slow to import, rarely needed

    A, C = system.A, system.C
    floor = 1e-12 * max(np.abs(system.R).max(), np.abs(system.Q).max(), 1e-6)
    Q, R = system.Q + floor * np.eye(len(A)), system.R + floor * np.eye(len(C))
    try:
        prior = solve_discrete_are(A.T, C.T, Q, R)
    except ValueError as error:
        raise InvalidInput(f"the filter has no steady state ({error}); check the scale of Q and R") from None
    learned = prior @ C.T @ np.linalg.solve(C @ prior @ C.T + R, C @ prior)
    return prior - learned + solve_discrete_lyapunov(A - system.B @ system.K, learned)
