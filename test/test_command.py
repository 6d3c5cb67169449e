import json
import shutil

import pytest
from builders import DATA, SCENARIOS
from PIL import Image

from cckcbs_ros.cli.bench import paper
from cckcbs_ros.cli.main import main
from cckcbs_ros.cli.tables import lower, table, upper

SCENARIO, PLAN = DATA / "scenario_v1.yaml", DATA / "plan_v1.json"


@pytest.fixture
def run(capsys):
    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run


@pytest.fixture
def edited(tmp_path):
    def edited(old, new):
        shutil.copy(DATA / "hall_v1.map", tmp_path)
        (tmp_path / "edited.yaml").write_text(SCENARIO.read_text().replace(old, new))
        return tmp_path / "edited.yaml"

    return edited


def test_plan_verify_and_simulate(run, tmp_path):
    code, out, err = run(
        "plan", SCENARIO, "-o", tmp_path / "plan.json", "--seed", 3, "--planner", "cckcbs", "--checker", "grid"
    )
    assert (code, err) == (0, "") and "| r3 " in out
    assert run("verify", SCENARIO, tmp_path / "plan.json")[0] == 0
    code, out, _ = run("simulate", SCENARIO, tmp_path / "plan.json", "--runs", 500, "--json")
    result = json.loads(out)
    assert code == 0 and result["peak_step_collision_rate"] <= result["mission_collision_rate"] < 0.05
    assert result["goal_rate"] > 0.92 and result["certified"]["goal_probability"] >= 0.95


def test_a_failure_is_one_line_and_leaves_the_old_output(run, edited, tmp_path):
    (output := tmp_path / "plan.json").write_text("old")
    cases = [
        (2, "for 95% write 0.95", lambda: [edited("0.95", "95")]),
        (1, "robot r0: goal of radius 0.01 is too small", lambda: [edited("1], radius: 0.4", "1], radius: 0.01")]),
        (1, "time limit", lambda: [SCENARIO, "--time-limit", 1e-6]),
        (2, "did you mean 'cckcbs'", lambda: [SCENARIO, "--planner", "cckbs"]),
        (2, "invalid int value", lambda: [SCENARIO, "--seed", "many"]),
        (2, "missing.yaml: cannot be read", lambda: [tmp_path / "missing.yaml"]),
        (2, r"'\x1b[2J'", lambda: [edited("name: r0", r'name: "\e[2J"')]),
    ]
    for expected, message, words in cases:
        code, out, err = run("plan", *words(), "-o", output)
        assert (code, out, err.count("\n")) == (expected, "", 1) and message in err
        assert output.read_text() == "old"


def test_an_input_is_not_overwritten(run, edited):
    scenario = edited("", "")
    assert run("plan", scenario, "-o", scenario)[0] == 2
    assert scenario.read_text() == SCENARIO.read_text()


def test_verify_rejects_a_plan_for_another_scenario(run, edited):
    code, _, err = run("verify", edited("center: [6, 3]", "center: [1.8, 1]"), PLAN)
    assert code == 1 and "robot r0" in err and "an obstacle" in err


@pytest.mark.parametrize(("name", "kind", "animated"), [("a.png", "PNG", False), ("b.GIF", "GIF", True)])
def test_plots(run, tmp_path, name, kind, animated):
    assert run("plot", SCENARIO, PLAN, "-o", tmp_path / name)[0] == 0
    with Image.open(tmp_path / name) as image:
        assert (image.format, image.is_animated) == (kind, animated)


def test_plots_in_3d_and_without_a_plan(run, tmp_path):
    drones = SCENARIOS / "drones.yaml"
    assert run("plan", drones, "-o", tmp_path / "plan.json")[0] == 0
    assert run("plot", drones, tmp_path / "plan.json", "-o", tmp_path / "a.svg")[0] == 0
    assert "z (m)" in (tmp_path / "a.svg").read_text()
    assert run("plot", drones, "-o", tmp_path / "b.pdf")[0] == 0
    assert run("plot", drones, "-o", tmp_path / "c.gif")[0] == run("plot", drones, "-o", tmp_path / "d.txt")[0] == 2


def test_bench_reports_each_scenario_and_keeps_its_plans(run, tmp_path):
    code, out, _ = run("bench", SCENARIO, "--seeds", 2, "--json", "-o", tmp_path)
    (result,) = json.loads(out)
    assert code == 0 and len(result["seconds"]) == len(result["costs"]) == 2 and result["peak_memory_mb"] > 0
    assert run("verify", SCENARIO, tmp_path / "scenario_v1-1.json")[0] == 0


def test_the_papers_experiments_at_a_tiny_scale(tmp_path):
    paper.reproduce(paper.Scale(1, 20.0, 300, small_fleets=(2,), large_fleets=(2,), simulations=50), tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 6
    assert (tmp_path / "results.md").read_text().count("1/1") == 2 * 6 + 2 * 3


def test_printed_bounds_stay_bounds_and_text_stays_text():
    assert (upper(0.0123401), upper(0.01), lower(0.9499999)) == ("0.0124", "0.01", "0.949999")
    assert table(["a"], [["x|<b>\n"]]).splitlines()[-1] == r"| x\|\<b>\\n |"
