import math

import pytest
from matplotlib.image import imread

from geatools import ToolError
from geatools.report import Mark, Section, replace_region
from geatools.scaling import command as scaling
from geatools.scaling.model import Model, Network
from geatools.scaling.sweep import efficiencies, widening
from geatools.validation import command as validation


def test_a_mark_is_missed_outside_its_range_and_without_a_value():
    assert Mark.near("", -10.4, -10, 0.05).met
    assert not Mark.near("", -10.6, -10, 0.05).met
    assert not Mark("", math.nan, high=1).met


def test_the_manual_gets_figures_and_no_judgement(tmp_path):
    section = Section(tmp_path, marks=[Mark("front", 7, high=5), Mark("largest drift of mass", 1e-17, form=".0e")])
    assert "| front | 7 |\n" in section.manual()
    section.table(["front"], [[7]])
    assert section.manual() == "| front |\n|---|\n| 7 |\n\nLargest drifts: mass 1e−17."
    assert "**missed**" in section.markdown()


def test_a_region_is_rewritten_and_the_rest_kept():
    page = "a\n<!-- begin x -->\nold\n<!-- end x -->\nb"
    once = replace_region(page, "x", r"new \1")
    assert once == "a\n<!-- begin x -->\n\nnew \\1\n\n<!-- end x -->\nb" == replace_region(once, "x", r"new \1")
    with pytest.raises(ToolError, match="begin y"):
        replace_region(page, "y", "")


@pytest.mark.parametrize("study", validation.STUDIES)
def test_the_validation_page_has_a_place_for_each_study(study):
    assert "fresh table" in replace_region(validation.PAGE.read_text(), study, "fresh table")


def test_a_study_runs_and_reports(tmp_path):
    assert validation.main(["quick", "current", "--only", "*-400", "--output", str(tmp_path)]) == 0
    text = (tmp_path / "current.md").read_text()
    assert "| AV75, 400 m | 1" in text
    assert "Not run: `current-av75-200`" in text
    red, _, blue = imread(tmp_path / "images/current_av75.png")[:, :600, :3].T
    assert (blue > red + 0.2).mean() > 0.01, "the cold air is drawn in blue, left of the colour bar"


def test_a_weak_sweep_keeps_each_ranks_cells_and_can_be_modelled(tmp_path):
    sweep = ["weak", "--cells", "12", "12", "12", "--ranks", "1", "2", "--steps", "2", "--output", str(tmp_path)]
    assert scaling.main(sweep) == 0
    results = scaling.finished(scaling.Sweep.load(tmp_path), tmp_path)
    assert [result.summary["cells"] for result in results.values()] == [12**3, 2 * 12**3]
    assert scaling.main(["model", str(tmp_path)]) == 0
    assert "| 4096 |" in (tmp_path / "model.md").read_text()


def test_domains_widen_as_squarely_as_they_can():
    assert [widening(ranks, 3) for ranks in (7, 8, 64)] == [[7, 1, 1], [4, 2, 1], [8, 8, 1]]
    assert widening(8, 2) == [8, 1]


def test_efficiency_is_relative_to_the_fewest_ranks():
    assert efficiencies("strong", {2: 8.0, 8: 4.0}) == {2: 1, 8: 0.5}
    assert efficiencies("weak", {2: 8.0, 8: 10.0}) == {2: 1, 8: 0.8}


def test_the_model_adds_up_as_worked_by_hand():
    model = Model({"compute": 1e-7}, 100, 10, 500, Network(latency=1e-6, bandwidth=1e9))
    expected = {"compute": 1.03e-3, "halo": 1e-4 + 5e-4, "reductions": 1.2e-4}
    assert model.step([80, 80, 100], 64) == pytest.approx(expected)
