"""These run the real program, which scripts/test has built."""

from dataclasses import replace

import pytest

from geatools import ToolError
from geatools.runner import Runner, find_binary
from geatools.runs import Run, case_path, fixed_steps, parse_setting, to_toml


@pytest.fixture
def runner(tmp_path):
    return Runner(find_binary(None), tmp_path / "résultats $x")


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "my case.toml"
    path.write_text(case_path("straka").read_text())
    return path


def tiny(case):
    return Run("tiny", str(case), {"mesh.spacing": 800, **fixed_steps(3, 1)})


def test_a_run_is_repeated_only_when_its_inputs_change(runner, case):
    run = tiny(case)
    first = runner.run(run)
    case.write_text("# A comment changes nothing.\n" + case.read_text())
    assert runner.run(run).summary == first.summary
    assert not runner.finished(replace(run, settings={**run.settings, "time.end": 4}))
    assert not runner.finished(replace(run, ranks=2))
    case.write_text(case.read_text().replace("-7.5", "-3"))
    assert runner.run(run).extrema("theta_perturbation")[0] > 0.5 * first.extrema("theta_perturbation")[0]


def test_a_changed_file_that_the_case_names_is_noticed(case):
    mesh = case.with_name("hill.msh")
    run = Run("hill", str(case), {"mesh": {"file": mesh.name}})
    mesh.write_text("one")
    before = run.fingerprint()
    mesh.write_text("another")
    assert run.fingerprint() != before


def test_a_refused_run_gives_the_programs_message(runner, case):
    with pytest.raises(ToolError, match=r"(?s)exit status 2.*error.*mesh\.spacing"):
        runner.run(Run("bad", str(case), {"mesh.spacing": -1}))


def test_a_folder_made_by_someone_else_is_left_alone(runner, case):
    notes = runner.folder / "tiny/notes"
    notes.mkdir(parents=True)
    with pytest.raises(ToolError, match="not made by this tool"):
        runner.run(tiny(case))
    assert notes.exists()


@pytest.mark.parametrize("value", [1e-6, False, 'a "b" \\ é', [1, 2.5], {"file": "a b.msh", "x": {"y": []}}])
def test_settings_survive_the_command_line(value):
    assert parse_setting(f"a.b={to_toml(value)}") == ("a.b", value)
