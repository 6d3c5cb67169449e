import json
import random
import re
import shutil

import numpy as np
import pytest
import yaml
from builders import DATA

from cckcbs_ros import InvalidInput, load_scenario
from cckcbs_ros.files import scenario as scenario_files

TEXT = (DATA / "scenario_v1.yaml").read_text()


def content(problem):
    """Everything that a problem holds, in a form that can be compared."""

    def plain(value):
        if isinstance(value, np.ndarray):
            return value.tolist()
        if isinstance(value, dict | list | tuple):
            return [plain(item) for item in (value.items() if isinstance(value, dict) else value)]
        return [type(value).__name__, plain(vars(value))] if hasattr(value, "__dict__") else value

    robots = [{**vars(robot), "model": (robot.model.type, robot.model.actuator_limits)} for robot in problem.robots]
    return plain([problem.p_safe, problem.dt, problem.workspace, robots])


@pytest.fixture
def load(tmp_path):
    folder = tmp_path / "mes scénarios (été)"
    folder.mkdir()
    shutil.copy(DATA / "hall_v1.map", folder)

    def load(text, name="scenario.yaml"):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(folder / name)

    return load


def test_version_1_opens_whole():
    problem = load_scenario(DATA / "scenario_v1.yaml")
    omni, cart, base, sled, post = problem.robots
    assert (problem.p_safe, problem.dt, len(problem.workspace.obstacles)) == (0.95, 0.25, 3)
    assert problem.workspace.is_free(np.array([[2.9, 5.9], [3.1, 5.9], [1, 4.4]])).tolist() == [False, True, True]
    assert omni.radius == 0.25 and omni.system.K.tolist() == [[1.25, 0], [0, 1.25]]
    assert cart.model.reverse and cart.heading == 0.5 and cart.goal.max.tolist() == [3, 2.75]
    assert base.model.actuator_limits == {"speed": 1.5, "turn_rate": 8} and not base.covariance.any()
    assert sled.system.C.tolist() == [[1, 0], [1, 1]] and sled.covariance[0, 1] == 0.001
    assert post.pinned


SAME = {
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian without a mark": TEXT.encode("utf-16-be"),
    "a code page in a comment": ("# café\n" + TEXT).encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "exponents": TEXT.replace("1.0e-4", "1e-4").replace("0.001", "1E-3"),
    "quoted numbers": re.sub(r"(?<=[ \[])(-?\d[\d.e-]*)(?=[,\]}\n])", r'"\1"', TEXT),
    "upper-case keys": re.sub(
        r"\b(p_safe|robots|radius|start|mean|max_speed|type|min|bounds):", lambda m: m[0].upper(), TEXT
    ),
    "lower-case matrices": re.sub(r"\b[ABCKQR]:", lambda m: m[0].lower(), TEXT),
    "other cases of words": TEXT.replace("unicycle", "Unicycle")
    .replace("model: omni", "model: OMNI")
    .replace("true", "Yes"),
    "another case of the map's name": TEXT.replace("hall_v1.map", ".\\Hall_V1.MAP"),
    "json with tabs": json.dumps(yaml.safe_load(TEXT), indent="\t"),
    "compact json": json.dumps(yaml.safe_load(TEXT), separators=(",", ":")),
    "anchors": TEXT.replace("{mean: [1, 1], cov", "&s {mean: [1, 1], cov").replace(
        "{mean: [4.5, 2.5]}", "{<<: *s, mean: [4.5, 2.5], covariance: 0}"
    ),
    "document markers": f"---\n{TEXT}...\n",
}


@pytest.mark.parametrize("variant", SAME)
def test_everyday_variants_mean_the_same(load, variant):
    assert content(load(SAME[variant])) == content(load(TEXT))


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n" for old, new in zip("abcdefghi", "bcdefghij")
)
REFUSED = {
    r"line 5: the key 'dt' is repeated": TEXT.replace("dt: 0.25", "dt: 0.25\ndt: 0.5"),
    r"dt is given twice": TEXT.replace("dt: 0.25", "dt: 0.25\nDT: 0.5"),
    r"line 3: '0,95' looks like a decimal comma; write 0.95": TEXT.replace("0.95", "0,95"),
    r"line 11: '0,25' looks like a decimal comma": TEXT.replace("radius: 0.25", "radius: 0,25"),
    r"line 33: '4,5' looks like a decimal comma": TEXT.replace("[4.5, 2.5]", "[4,5, 2]"),
    r"model cart: unknown key 'max_sped'; did you mean 'max_speed'": TEXT.replace("max_speed: 1.5", "max_sped: 1.5"),
    r"robot r0: goal: unknown key 'centre'; did you mean 'center'": TEXT.replace("center: [2.5", "centre: [2.5"),
    r"unknown key 'robot'; did you mean 'robots'": TEXT.replace("robots:", "robot:"),
    r"model omni: max_accel does not apply to a single_integrator": TEXT.replace("K: 1.25", "max_accel: 1"),
    r"model cart: max_accel is missing": TEXT.replace("max_accel: 2.0, ", ""),
    r"robot r0: start.mean must be finite": TEXT.replace("mean: [1, 1]", "mean: [1, .NaN]"),
    r"obstacles\[0\]: min \(5, 0\) exceeds max": TEXT.replace("[3.5, 0]", "[5, 0]"),
    r"version 2 is not supported": TEXT.replace("version: 1", "version: 2\nnovelty: 1"),
    r"nowhere.map: cannot be read": TEXT.replace("hall_v1", "nowhere"),
    r"line 6: not valid YAML: .*not tabs": TEXT.replace("  bounds:", "\tbounds:"),
    r"line 34: a second document": f"{TEXT}---\n{TEXT}",
    r"line 7: .* is not UTF-8": TEXT.replace("hall_v1", "hallé").encode("cp1252"),
    r"is empty": "# nothing\n",
    r"more than 2,000,000 values": BOMB,
    r"nested more than 32 deep": "[" * 50 + "]" * 50,
    r"refers to nothing that is complete": "robots: &a [*a]",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused(load, message):
    with pytest.raises(InvalidInput, match=message):
        load(REFUSED[message])


def test_words_that_yaml_would_convert_stay_as_written(load):
    problem = load(TEXT.replace("name: r0", "name: no").replace("mean: [1, 1]", "mean: [01.0, 010]"))
    assert problem.robots[0].name == "no" and problem.robots[0].mean.tolist() == [1, 10]


def test_an_oversized_file_is_refused(load, monkeypatch):
    monkeypatch.setattr(scenario_files, "MAX_SCENARIO_BYTES", 2**20)
    with pytest.raises(InvalidInput, match="larger than the limit of 1 MiB"):
        load(TEXT + "#" * 2**20)


def test_moving_ai_tasks_are_taken_directly(load):
    lines = ["version 1", "0\tmaps/hall_v1.map\t6\t4\t2\t0\t5\t3\t4.2", "0\tmaps/hall_v1.map\t6\t4\t0\t1\t1\t1\t1"]
    first, second = load("\r\n".join(lines), "tasks.SCEN").robots
    assert (first.mean.tolist(), first.goal.center.tolist(), second.mean.tolist()) == (
        [2.5, 3.5],
        [5.5, 0.5],
        [0.5, 2.5],
    )
    with pytest.raises(InvalidInput, match="line 2: x must be a whole number from 0 to 5, got 9"):
        load("\n".join(lines).replace("\t5\t3", "\t9\t3"), "tasks.scen")


def test_damaged_text_is_read_or_refused_but_never_crashes(load):
    rng, refused = random.Random(0), 0
    junk = [
        "",
        "[",
        "]",
        "{",
        "}",
        ":",
        ",",
        "-",
        "*a",
        "&a ",
        "\n",
        "\0",
        "~",
        "1e999",
        "[]",
        "{}",
        "'",
        "-1",
        "é",
        "? ",
    ]
    for _ in range(600):
        at = rng.randrange(len(TEXT))
        try:
            load(TEXT[:at] + rng.choice(junk) + TEXT[at + rng.randrange(6) :])
        except InvalidInput:
            refused += 1
    assert 300 < refused < 600


def test_any_value_of_the_wrong_type_is_refused_or_read(load):
    rng, refused = random.Random(1), 0
    for _ in range(600):
        node = document = yaml.load(TEXT, yaml.CSafeLoader)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], dict | list) or rng.random() < 0.25:
                break
            node = node[key]
        node[key] = rng.choice([None, "word", -1, 0, 1e30, [], [[]], [1], [[1, 2], [3]], {}, {"a": 1}, [None], True])
        try:
            load(json.dumps(document))
        except InvalidInput:
            refused += 1
    assert 400 < refused < 600
