"""Small problems and hand-made plans."""

import math
from pathlib import Path

import numpy as np

from cckcbs_ros import (
    Box,
    DiffDrive,
    Disc,
    FleetPlan,
    Linear,
    Problem,
    RobotPlan,
    SingleIntegrator,
    Start,
    Task,
    Unicycle,
    Workspace,
)

DATA = Path(__file__).parent / "data"
SCENARIOS = Path(__file__).parents[1] / "config" / "scenarios"

OMNI = SingleIntegrator(radius=0.3, max_speed=1.0, Q=1e-4, R=0.0025)
NOISY = SingleIntegrator(radius=0.2, max_speed=1.0, Q=0.01, R=0.01, K=1.5)
CART = Unicycle(radius=0.3, max_speed=1.0, max_accel=1.0, max_turn_rate=1.5, Q=[1e-5, 1e-5, 1e-4, 1e-4], R=0.0025)
BASE = DiffDrive(radius=0.15, max_speed=0.6, max_turn_rate=4.0, Q=1e-4, R=0.0025)
SLED = Linear(
    radius=0.3,
    A=np.kron([[1, 0.2], [0, 0.9]], np.eye(2)),
    B=np.kron([[0], [0.2]], np.eye(2)),
    C=np.eye(4)[:2],
    Q=[0, 0, 2e-4, 2e-4],
    R=[[0.004, 0.002], [0.002, 0.002]],
    control_bounds=Box([-1, -1], [1, 1]),
    state_bounds=Box([-50, -50, -0.9, -0.9], [50, 50, 0.9, 0.9]),
)
MODELS = {"single_integrator": OMNI, "unicycle": CART, "diff_drive": BASE, "linear": SLED}


def trip(name, start, goal, radius=0.45, covariance=0.001, heading=None, **more):
    return Task(name, Start(start, covariance, heading), Disc(goal, radius), **more)


def room(*tasks, model=OMNI, obstacles=(), size=(8, 6), p_safe=0.99, dt=0.2):
    return Problem(Workspace(Box(np.zeros(len(size)), size), obstacles), {"bot": model}, tasks, p_safe, dt)


def crossing(model=OMNI, **more):
    """Four robots whose straight lines meet beside a pillar."""
    tasks = [
        trip("east", [1, 3], [7, 3]),
        trip("west", [7, 3], [1, 3], heading=math.pi),
        trip("north", [4, 1], [4, 5], heading=1.0),
        trip("south", [4, 5], [4, 1]),
    ]
    return room(*tasks, model=model, obstacles=[Disc([5.3, 4.2], 0.4)], **more)


def corridor(model=OMNI):
    """Two robots that can pass only if one waits while the other steps into the bay."""
    walls = [Box([0, 1.1], [4.45, 2.6]), Box([5.55, 1.1], [10, 2.6])]
    tasks = trip("a", [0.7, 0.55], [9.3, 0.55]), trip("b", [9.3, 0.55], [0.7, 0.55], heading=math.pi)
    return room(*tasks, model=model, obstacles=walls, size=(10, 2.6))


def doorway(width, middle=3.0):
    return [Box([3.9, 0], [4.1, middle - width / 2]), Box([3.9, middle + width / 2], [4.1, 6])]


def gammas(system, start, steps):
    """The covariance recursion as a textbook writes it."""
    A, B, C, K = system.A, system.B, system.C, system.K
    sigma, lam, table = start, np.zeros_like(start), [start]
    for _ in range(steps):
        prior = A @ sigma @ A.T + system.Q
        L = prior @ C.T @ np.linalg.pinv(C @ prior @ C.T + system.R)
        keep = np.eye(len(A)) - L @ C
        sigma = keep @ prior @ keep.T + L @ system.R @ L.T
        lam = (A - B @ K) @ lam @ (A - B @ K).T + prior - sigma
        table.append(sigma + lam)
    return np.array(table)


def by_hand(problem, *paths):
    """The plan in which single integrators visit the given positions, one per step."""
    robots = []
    for robot, path in zip(problem.robots, paths):
        states = np.array(path, float)
        covariances = gammas(robot.system, robot.covariance, len(states) - 1)
        robots.append(RobotPlan(robot.name, robot.system.K, states, np.diff(states, axis=0) / problem.dt, covariances))
    return FleetPlan(problem.dt, problem.p_safe, tuple(robots))


def random_covariance(rng, dimension, largest, condition):
    axes = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    return (axes * largest * np.geomspace(1, 1 / condition, dimension)) @ axes.T


def draw(rng, mean, covariance, count):
    variances, axes = np.linalg.eigh(covariance)
    return mean + (rng.standard_normal((count, len(mean))) * np.sqrt(variances.clip(0))) @ axes.T


def sampling_error(probability, count):
    """Four standard errors of a share."""
    return 4 * math.sqrt(max(probability * (1 - probability), 1 / count) / count)
