"""Robots that run our filter and controller must behave as the certificate says."""

import dataclasses
import itertools

import numpy as np
import pytest
from builders import BASE, CART, MODELS, NOISY, OMNI, by_hand, crossing, gammas, room, sampling_error, trip

from cckcbs_ros import Box, plan, simulate
from cckcbs_ros.control.contacts import Contacts
from cckcbs_ros.control.drives import drive
from cckcbs_ros.control.follower import Follower, Gates, Reading, Void
from cckcbs_ros.control.monte_carlo import true_positions
from cckcbs_ros.control.plants import Plant
from cckcbs_ros.control.tracker import Reference, Tracker
from cckcbs_ros.model.robots import paper_robot
from cckcbs_ros.model.wheels import arc_for, drive_arc, facing

RUNS = 4000


def deviations(problem, fleet, wheels):
    """Of the first robot from its plan, with the Γ that it should have, by step."""
    robot, own = problem.robots[0], fleet.robots[0]
    table = robot.system.position_block(gammas(robot.system, robot.covariance, fleet.steps + 30))
    for step, (bodies, gamma) in enumerate(
        zip(true_positions(problem, fleet, RUNS, np.random.default_rng(0), wheels), table)
    ):
        yield bodies[:, 0] - own.states[min(step, own.steps), robot.system.position], gamma


@pytest.mark.parametrize("model", ["single_integrator", "unicycle", "linear"])
def test_the_spread_matches_gamma(model):
    problem = crossing(MODELS[model])
    for offsets, gamma in deviations(problem, plan(problem), wheels=False):
        np.testing.assert_allclose(offsets.T @ offsets / RUNS, gamma, atol=0.11 * gamma.max())


@pytest.mark.parametrize(
    "model", [CART, dataclasses.replace(CART, actuator_limits={"turn_rate": 1.6}), paper_robot("unicycle")]
)
def test_a_unicycle_on_wheels_keeps_its_spread_as_it_turns_drives_and_parks(model):
    problem = room(trip("a", [1, 3], [7, 3], radius=1, heading=3), model=model, p_safe=0.9)
    for offsets, gamma in deviations(problem, plan(problem), wheels=True):
        assert np.linalg.eigvalsh(offsets.T @ offsets / RUNS).max() < 1.15 * gamma.max()


def test_the_steered_point_of_true_wheels_matches_gamma_and_the_body_stays_within_reach():
    problem = crossing(BASE)
    robot, own = problem.robots[3], plan(problem).robots[3]  # it sets off sideways to its heading
    plant, tracker = (
        Plant([robot], RUNS, 0.2, np.random.default_rng(0)),
        Tracker(robot.system, Reference.of([own]), robot.covariance),
    )
    for step, gamma in enumerate(gammas(robot.system, robot.covariance, own.steps + 20)):
        offsets = plant.state[:, 0] - own.states[min(step, own.steps)]
        np.testing.assert_allclose(offsets.T @ offsets / RUNS, gamma, atol=0.11 * gamma.max())
        command, applied = drive(BASE, tracker, plant.heading, 0.2)
        halfway = drive_arc(plant.body, plant.heading, command[..., 0] * 0.1, command[..., 3] * 0.1)[0]
        assert np.linalg.norm(halfway - plant.state - applied * 0.1, axis=-1).max() + BASE.radius <= robot.radius
        plant.apply_command(command)
        plant.disturb()
        tracker.predict(applied)
        tracker.correct(plant.measure())


def test_an_arc_moves_the_steered_point_exactly_and_within_the_limits():
    """Against a fine Euler integration of x' = v cos θ, y' = v sin θ, θ' = ω."""
    shifts = BASE.point_speed(0.2) * 0.2 * facing(np.linspace(0, 2 * np.pi, 200))
    length, turn = arc_for(shifts, BASE.offset)
    assert np.abs(length).max() <= BASE.max_speed * 0.2 and np.abs(turn).max() <= BASE.max_turn_rate * 0.2 + 1e-12
    axle = (length[:, None, None] * facing(turn[:, None] * (np.arange(2000) + 0.5) / 2000)).mean(axis=1)
    np.testing.assert_allclose(axle + BASE.offset * (facing(turn) - [1, 0]), shifts, atol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_observed_rates_keep_the_certificate(model):
    problem = crossing(MODELS[model], p_safe=0.9)
    fleet = plan(problem)
    for seen, own in zip(simulate(problem, fleet, RUNS), fleet.robots):
        bound = own.certificate
        assert seen.peak_step_collision_rate <= bound.peak_risk + sampling_error(bound.peak_risk, RUNS)
        assert seen.mission_collision_rate <= bound.mission_risk + sampling_error(bound.mission_risk, RUNS)
        assert seen.goal_rate >= bound.goal_probability - sampling_error(bound.goal_probability, RUNS)


def test_a_plan_close_to_the_limit_collides_almost_as_often_as_it_may():
    tasks = trip("a", [1, 0.9], [7, 0.9], radius=0.6), trip("b", [7, 0.9], [1, 0.9], radius=0.6)
    problem = room(*tasks, model=NOISY, size=(8, 1.8), p_safe=0.9)
    fleet = plan(problem)
    rate = max(seen.peak_step_collision_rate for seen in simulate(problem, fleet, 20_000))
    assert 0.07 < rate <= max(own.certificate.peak_risk for own in fleet.robots) + sampling_error(0.1, 20_000)


def test_an_unsafe_plan_is_seen_to_be_unsafe():
    problem = room(trip("a", [1, 3], [7, 3]), obstacles=[Box([3, 1], [5, 5])])
    (seen,) = simulate(problem, by_hand(problem, np.linspace([1, 3], [7, 3], 31)), 200)
    assert seen.peak_step_collision_rate == seen.mission_collision_rate == seen.goal_rate == 1


def test_contacts():
    problem = room(trip("a", [1, 3], [7, 3]), trip("b", [1, 1], [7, 1]), obstacles=[Box([3, 1], [5, 5])])
    runs = {
        (False, False): [[1, 3], [1, 3.61]],
        (True, True): [[1, 3], [1, 3.59]],
        (True, False): [[4, 3], [2.69, 2]],
        (False, True): [[7, 3], [-2, 3]],
    }
    assert [tuple(row) for row in Contacts(problem).touching(np.array(list(runs.values())))] == list(runs)


def follower_of(model=OMNI):
    problem = room(trip("a", [1, 3], [7, 3]), model=model)
    robot = problem.robots[0]
    follower = Follower(model, robot.system, plan(problem).robots[0], 0.2, Gates())
    return follower, Plant([robot], 1, 0.2, np.random.default_rng(1))


def readings(plant):
    while True:
        yield Reading(plant.measure()[0, 0], plant.heading[0, 0])


def run(follower, plant, source):
    command = follower.begin(0.0)
    while True:
        plant.apply_command(command[None, None])
        plant.disturb()
        command = follower.advance(next(source))
        yield command


@pytest.mark.parametrize("model", MODELS)
def test_ordinary_noise_and_odd_missing_measurements_never_void_a_run(model):
    follower, plant = follower_of(MODELS[model])
    assert follower.objection_to_start([next(readings(plant))]) == ""
    patchy = (None if step % 7 == 0 else reading for step, reading in enumerate(readings(plant)))
    list(itertools.islice(run(follower, plant, patchy), 3000))
    assert follower.arrived and np.linalg.norm(plant.body - [7, 3]) < 0.45


def test_a_missing_measurement_is_predict_only_and_five_void_the_run():
    follower, plant = follower_of()
    steps = run(follower, plant, itertools.repeat(None))
    list(itertools.islice(steps, 4))
    np.testing.assert_allclose(follower.tracker.estimate[0], follower.plan.states[4])
    np.testing.assert_allclose(follower.tracker.error, (0.001 + 4e-4) * np.eye(2))
    with pytest.raises(Void, match="no measurement for 5 steps"):
        next(steps)


def test_a_robot_that_is_pushed_far_voids_the_run():
    follower, plant = follower_of()
    steps = run(follower, plant, readings(plant))
    list(itertools.islice(steps, 10))
    plant.state = plant.state + np.array([0, 1.0])
    with pytest.raises(Void, match="from its plan"):
        list(itertools.islice(steps, 3))


def test_a_robot_away_from_its_start_is_not_ready():
    follower, _ = follower_of(CART)
    assert "not at its start (1, 3)" in follower.objection_to_start([Reading(np.array([1.5, 3, 0, 0]), 0.0)])
    assert "from its start heading" in follower.objection_to_start([Reading(np.array([1.0, 3, 0, 0]), 1.0)])


def test_a_halted_linear_robot_brakes_rather_than_coasts():
    follower, plant = follower_of(MODELS["linear"])
    steps = run(follower, plant, readings(plant))
    list(itertools.islice(steps, 15))
    follower.halt()
    where = plant.body
    list(itertools.islice(steps, 60))
    assert np.linalg.norm(plant.body - where) < 0.3


def test_a_linear_robot_that_has_lost_its_sensor_brakes_by_prediction():
    follower, plant = follower_of(dataclasses.replace(MODELS["linear"], A=np.kron([[1, 0.2], [0, 1]], np.eye(2))))
    with pytest.raises(Void):
        list(run(follower, plant, itertools.chain(itertools.islice(readings(plant), 12), itertools.repeat(None))))
    assert plant.state[0, 0, 2] > 0.6
    command = follower.halt()
    for _ in range(50):
        plant.apply_command(command[None, None])
        command = follower.advance(None)
    assert np.abs(plant.state[0, 0, 2:]).max() < 0.2


def test_commands_keep_the_actuator_limits():
    weak = dataclasses.replace(BASE, actuator_limits={"speed": 0.59, "turn_rate": 0.5})
    follower, plant = follower_of(weak)
    commands = np.array(list(itertools.islice(run(follower, plant, readings(plant)), 40)))
    assert np.abs(commands[:, 0]).max() == pytest.approx(0.59)
    assert np.abs(commands[:, 3]).max() <= 0.5 + 1e-12
