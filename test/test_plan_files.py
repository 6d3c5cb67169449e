import json
import random

import numpy as np
import pytest
from builders import DATA, MODELS, crossing

from cckcbs_ros import CckcbsError, InvalidInput, certify, load_plan, load_scenario, plan, save_plan
from cckcbs_ros.files.text import replacing

TEXT = (DATA / "plan_v1.json").read_text()


def assert_same(a, b):
    assert (a.dt, a.p_safe, a.planning_time, a.warnings) == (b.dt, b.p_safe, b.planning_time, b.warnings)
    for ours, theirs in zip(a.robots, b.robots, strict=True):
        for name, value in vars(ours).items():
            assert np.array_equal(value, getattr(theirs, name)), name


def test_version_1_opens_whole_and_is_still_valid(tmp_path):
    old = load_plan(DATA / "plan_v1.json")
    save_plan(old, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(TEXT)
    assert all(
        robot.certificate.peak_risk <= 0.05 for robot in certify(load_scenario(DATA / "scenario_v1.yaml"), old).robots
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_plan_comes_back_bit_for_bit(tmp_path, model):
    fleet = plan(crossing(MODELS[model]))
    save_plan(fleet, tmp_path / "plan.json")
    assert_same(load_plan(tmp_path / "plan.json"), fleet)


@pytest.mark.parametrize(
    "variant",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace('"dt": 0.25', '"DT": "25e-2", "solver": "theirs"').replace('"K"', '"k"').encode(),
    ],
    ids=["mark", "utf-16", "spelling"],
)
def test_everyday_variants(tmp_path, variant):
    (tmp_path / "plan.json").write_bytes(variant)
    assert_same(load_plan(tmp_path / "plan.json"), load_plan(DATA / "plan_v1.json"))


REFUSED = {
    "line 3: the key .K. is repeated": TEXT.replace('"name":"r1"', '"name":"r1","K":1'),
    "line 1: not valid JSON": TEXT.replace("0.25", "0,25", 1),
    "version 7 is not supported": TEXT.replace('"version": 1', '"version": 7'),
    "robot r0: states must be finite": TEXT.replace('"states":[[1.0', '"states":[[NaN', 1),
    "nested too deeply": "[" * 100_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    (tmp_path / "plan.json").write_text(REFUSED[message])
    with pytest.raises(InvalidInput, match=message):
        load_plan(tmp_path / "plan.json")


def test_a_damaged_plan_never_crashes_the_reader_or_the_certifier(tmp_path):
    rng, problem, refused = random.Random(0), load_scenario(DATA / "scenario_v1.yaml"), 0
    for _ in range(400):
        node = document = json.loads(TEXT)
        if rng.random() < 0.9:
            node = rng.choice(document["robots"])
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], dict | list) or not node[key] or rng.random() < 0.5:
                break
            node = node[key]
        node[key] = rng.choice([None, "word", -1, 1e7, [], [[]], [1], [[1, 2]], [[[1]]], {}, True])
        (tmp_path / "plan.json").write_text(json.dumps(document))
        try:
            certify(problem, load_plan(tmp_path / "plan.json"))
        except CckcbsError:
            refused += 1
    assert refused > 250


def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path):
    (target := tmp_path / "plan.json").write_text("old")
    with pytest.raises(InvalidInput, match="cannot be written: disk full"), replacing(target) as temporary:
        temporary.write_text("half of the n")
        raise OSError(28, "disk full")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]
