"""Bad and hopeless problems are refused before any search, with the robot, the field and the numbers."""

import dataclasses
import math
import re

import numpy as np
import pytest
from builders import BASE, CART, NOISY, OMNI, SLED, doorway, room, trip

from cckcbs_ros import Box, Disc, ErrorCode, Infeasible, InvalidInput, Options, Polygon, Start, Task, plan
from cckcbs_ros.planning.solve import prepare

FINE = trip("a", [1, 3], [7, 3])
PEN = Polygon([[5, 1], [7.8, 1], [7.8, 5], [5, 5], [5, 1], [5.1, 1.1], [5.1, 4.9], [7.7, 4.9], [7.7, 1.1], [5.1, 1.1]])


def model(base, **changes):
    return room(FINE, model=dataclasses.replace(base, **changes))


INVALID = {
    r"robot a: start.mean must be finite, got nan": lambda: room(trip("a", [math.nan, 3], [7, 3])),
    r"center must be finite, got inf": lambda: Disc([math.inf, 0], 1),
    r"robot a: start.mean has 3 numbers, but the state of bot has 2": lambda: room(trip("a", [1, 3, 0], [7, 3])),
    r"robot a: start.covariance must be 2×2, got 3 number": lambda: room(
        trip("a", [1, 3], [7, 3], covariance=[1, 1, 1])
    ),
    r"robot a: start.covariance is not symmetric": lambda: room(
        trip("a", [1, 3], [7, 3], covariance=[[1, 0.5], [0, 1]])
    ),
    r"robot a: start.covariance is not positive semidefinite: .* -1": lambda: room(
        trip("a", [1, 3], [7, 3], covariance=[[1, 2], [2, 1]])
    ),
    r"robot a: goal is 3D in a 2D workspace": lambda: room(trip("a", [1, 3], [7, 3, 1])),
    r"robot a: goal is missing": lambda: room(Task("a", Start([1, 3]))),
    r"robot a: unknown model 'boat'; did you mean 'bot'": lambda: room(trip("a", [1, 3], [7, 3], model="boat")),
    r"robot a: start.mean has the velocity \(0, 0.5\)": lambda: room(
        trip("a", [1, 3, 0, 0.5], [7, 3], heading=0), model=CART
    ),
    r"robot a: is pinned, but .* not at rest": lambda: room(Task("a", Start([1, 3, 0.5, 0]), pinned=True), model=CART),
    r"robot a: start.mean .* outside the state_bounds": lambda: room(trip("a", [1, 3, 2, 0], [7, 3]), model=SLED),
    r"model bot: K is unstable: .* spectral radius 1.2": lambda: model(OMNI, K=11),
    r"model bot: Q is not positive semidefinite": lambda: model(OMNI, Q=-1),
    r"model bot: \(A, B\) is not controllable: .* 2 of 4": lambda: model(
        SLED, B=np.kron([[0], [0.2]], [[1, 0], [0, 0]])
    ),
    r"model bot: \(A, C\) is not observable: .* 2 of 4": lambda: model(SLED, C=np.eye(4)[2:]),
    r"model bot: its position has 2 coordinates, but the workspace is 3D": lambda: room(
        FINE, model=CART, size=(8, 6, 3)
    ),
    r"max_speed must be positive, got 0": lambda: model(OMNI, max_speed=0),
    r"p_safe must be from 0.5 to 0.999999, got 95.0; for 95% write 0.95": lambda: room(FINE, p_safe=95),
    r"dt must be from 0.001 to 10, got 0": lambda: room(FINE, dt=0),
    r"robots is empty": room,
    r"10,001 robots exceed the limit": lambda: room(*[FINE] * 10_001),
    r"robot name 'a' is repeated": lambda: room(FINE, FINE),
    r"robot name 'my robot' cannot be part of a topic": lambda: room(trip("my robot", [1, 3], [7, 3])),
    r"robot name '1st' cannot be part of a topic": lambda: room(trip("1st", [1, 3], [7, 3])),
    r"unknown checker 'polytop'; did you mean 'polytope'": lambda: Options(checker="polytop"),
    r"time_limit must be positive": lambda: Options(time_limit=-1),
}


@pytest.mark.parametrize("message", INVALID)
def test_invalid_input(message):
    with pytest.raises(InvalidInput, match=message):
        INVALID[message]()


def crowd(count, goal):
    return room(*(Task(f"r{i}", Start([1 + i // 7, 0.6 + 0.8 * (i % 7)]), goal) for i in range(count)))


INFEASIBLE = [
    (
        ErrorCode.START_OUTSIDE_MAP,
        r"robot a: start \(-1, 3\) is outside the map, which spans \(0, 0\) to \(8, 6\)",
        lambda: room(trip("a", [-1, 3], [7, 3])),
    ),
    (
        ErrorCode.GOAL_OUTSIDE_MAP,
        r"robot a: goal \(17, 3\) is outside the map",
        lambda: room(trip("a", [1, 3], [17, 3])),
    ),
    (
        ErrorCode.START_OCCUPIED,
        r"robot a: start \(1, 3\) is inside an obstacle",
        lambda: room(FINE, obstacles=[Disc([1, 3], 1)]),
    ),
    (ErrorCode.START_OCCUPIED, r"overlaps an obstacle or wall by 0.1 m", lambda: room(trip("a", [0.2, 3], [7, 3]))),
    (
        ErrorCode.START_OCCUPIED,
        r"robot a: .* overlaps robot b by 0.1 m",
        lambda: room(FINE, trip("b", [1.5, 3], [7, 1])),
    ),
    (
        ErrorCode.START_OCCUPIED,
        r"robot a: .* 0.3 m clear of a wall .* σ = 0.5 m .* allows 0.01",
        lambda: room(trip("a", [0.6, 3], [7, 3], covariance=0.25)),
    ),
    (
        ErrorCode.START_OCCUPIED,
        r"robot a: .* 0.2 m clear of robot b",
        lambda: room(trip("a", [4, 3], [7, 3], covariance=0.1), trip("b", [4, 3.8], [7, 1], covariance=0.1)),
    ),
    (
        ErrorCode.GOAL_OCCUPIED,
        r"robot a: goal \(7, 3\) is inside an obstacle",
        lambda: room(FINE, obstacles=[Box([6, 2], [8, 4])]),
    ),
    (
        ErrorCode.GOAL_OCCUPIED,
        r"robot a: goal \(7.9, 3\) .* 0.1 m from an obstacle or wall",
        lambda: room(trip("a", [1, 3], [7.9, 3], radius=0.2)),
    ),
    (ErrorCode.GOAL_OCCUPIED, r"robots r0, r1: .* cannot hold all 2", lambda: crowd(2, Disc([6, 3], 0.3))),
    (ErrorCode.GOAL_OCCUPIED, r"cannot hold all 5: .* at most 3", lambda: crowd(5, Disc([6, 3], 0.5))),
    (ErrorCode.GOAL_OCCUPIED, r"cannot hold all 14", lambda: crowd(14, Box([5, 2], [7, 3]))),
    (
        ErrorCode.GOAL_OCCUPIED,
        r"robots a, post \(pinned\)",
        lambda: room(FINE, Task("post", Start([7, 3]), pinned=True)),
    ),
    (ErrorCode.NO_VALID_PATH, r"robot a: goal \(7, 3\) is sealed off", lambda: room(FINE, obstacles=[PEN])),
    (
        ErrorCode.NO_VALID_PATH,
        r"sealed off .* wide enough for the 0.7\d+ m",
        lambda: room(FINE, obstacles=doorway(0.65)),
    ),
    (
        ErrorCode.NO_VALID_PATH,
        r"pinned robots close every way \(post\)",
        lambda: room(FINE, Task("post", Start([4, 3]), pinned=True), obstacles=doorway(1.1)),
    ),
    (
        ErrorCode.NO_VALID_PATH,
        r"model bot: a plan must end at rest",
        lambda: model(SLED, A=0.9 * np.eye(4) + np.eye(4, k=2)),
    ),
]


@pytest.mark.parametrize(("code", "message", "problem"), INFEASIBLE, ids=[case[1] for case in INFEASIBLE])
def test_infeasible(code, message, problem):
    with pytest.raises(Infeasible, match=message) as caught:
        plan(problem(), Options(time_limit=20))
    assert caught.value.code == code


@pytest.mark.parametrize("robot", [NOISY, BASE])
def test_a_goal_that_is_too_small_says_what_would_do(robot):
    with pytest.raises(Infeasible, match=r"robot a: goal of radius 0.05 is too small") as caught:
        plan(room(trip("a", [1, 3], [7, 3], radius=0.05), model=robot))
    assert caught.value.code == ErrorCode.GOAL_TOO_SMALL
    radius = float(re.search(r"A radius of (\S+) would do", str(caught.value))[1])
    assert (
        plan(room(trip("a", [1, 3], [7, 3], radius=radius), model=robot)).robots[0].certificate.goal_probability >= 0.99
    )
    with pytest.raises(Infeasible):
        plan(room(trip("a", [1, 3], [7, 3], radius=0.97 * radius), model=robot))


def test_goals_that_can_just_hold_their_robots_are_not_refused():
    assert len(plan(crowd(2, Disc([6, 3], 0.48))).robots) == 2


def test_a_goal_whose_centre_is_blocked_is_used_where_it_is_free():
    problem = room(trip("a", [1, 3], [6, 3], radius=1.2), obstacles=[Disc([6, 3], 0.4)])
    assert 0.7 < math.dist(plan(problem).robots[0].states[-1], [6, 3]) < 1.2


def test_a_noisy_velocity_estimate_is_moved_onto_the_heading():
    robot = room(trip("a", [1, 3, -0.01, 0.02], [7, 3], heading=0), model=CART).robots[0]
    assert robot.mean.tolist() == [1, 3, 0, 0]
    assert robot.covariance[3, 3] == pytest.approx(0.001 + 0.02**2)


def tight(**noise):
    return dataclasses.replace(OMNI, radius=0.25, **noise)


POSSIBLE = {
    "a start that is safe only on a lane's centre line": lambda: room(
        Task("a", Start([1, 0.4], 0.008), Box([4, 0], [7, 0.9])),
        model=tight(Q=0.001, R=0.05, K=1.5),
        size=(10, 0.92),
        p_safe=0.95,
    ),
    "a huge goal that is free only along one edge": lambda: room(
        Task("a", Start([1, 1]), Box([5, 0], [100, 100])), obstacles=[Box([0, 2], [100, 100])], size=(100, 100)
    ),
    "a goal that lies mostly off the map": lambda: room(Task("a", Start([1, 1]), Box([6, -1e5], [1e5, 1e5]))),
    "a gap that fits only while the spread is flat": lambda: room(
        trip("a", [2, 1], [8, 1], radius=0.9, covariance=[0.02, 1e-6]),
        model=tight(Q=1e-3, R=0.01, K=0.5),
        obstacles=[Box([2.4, 0], [2.45, 0.64]), Box([2.4, 1.36], [2.45, 2])],
        size=(10, 2),
        p_safe=0.95,
    ),
}


@pytest.mark.parametrize("case", POSSIBLE)
def test_what_has_a_plan_is_not_called_infeasible(case):
    assert prepare(POSSIBLE[case](), Options()).parking.spots(0, 0)


def test_a_trip_of_too_many_steps_is_refused():
    with pytest.raises(InvalidInput, match=r"robot a: .* more than the limit of 50,000 steps"):
        plan(model(OMNI, max_speed=1e-20))
