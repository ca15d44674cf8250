import pytest
from PySide6.QtCore import Qt

from support import ANALOG, ready, tc08
from thermobench.app.analysis.amendments import amend
from thermobench.app.data.runs.editing import rename_run
from thermobench.app.gui.campaign.sweep_dialog import SweepDialog
from thermobench.app.gui.widgets import dialogs
from thermobench.app.system import home

QUICK = {"fit": {"effects": []}, "recording": {"period": 10.0}}


def test_a_sweep_draws_the_papers_figure_and_leaves_a_campaign(user, tmp_path):
    ready("slab-temperature-step", **QUICK).save(tmp_path / "slab.toml")
    user.window.open(tmp_path / "slab.toml")
    user.choose(user.record.speed, "10,000")
    user.click(user.setup.sweep_button)
    dialog = user.dialog(SweepDialog)
    assert [row[1] for row in dialog.table.rows[1:]] == ["10 mm/s", "14 mm/s", "20 mm/s", "28 mm/s", "40 mm/s"]
    user.type(dialog.values.rows[0][0], "-1")
    assert not dialog.start_button.isEnabled() and "above 0" in dialog.message.text()
    dialog.values.set_value([10, 40])
    user.type(dialog.repeats, "1")
    user.click(dialog.start_button)
    page = user.space.campaign_page
    found = user.wait(lambda: user.window.page == "Campaign" and page.campaign)
    assert page.plots.plots[0].title == "hv against velocity (simulated)" and len(page.run_list.members()) == 2
    assert found.trends[0].law.coefficients["exponent"].value == pytest.approx(1.019, abs=0.02)
    assert len(list(home.runs_folder().glob("*.campaign"))) == 1
    user.wait(lambda: [run.title[-7:] for run in user.space.run_list.runs if run.answer] == ["40 mm/s", "10 mm/s"])


def test_an_unreliable_run_is_ticked_and_the_campaign_saved_and_opened(start_window, stored, tmp_path, monkeypatch):
    paths = [stored("slab-temperature-step", f"run {n}", known={"velocity": 0.01 * n}, **QUICK) for n in (1, 2, 3)]
    sensors = ready("slab-temperature-step").to_dict()["sensors"]
    sensors[7]["channel"], sensors[8]["channel"] = sensors[8]["channel"], sensors[7]["channel"]
    amend(paths[2], ready("slab-temperature-step", known={"velocity": 0.03}, sensors=sensors, **QUICK))
    user = start_window()
    page = user.space.campaign_page
    user.click(user.window.tabs["Campaign"])
    user.wait(lambda: page.run_list.count() == 3)
    user.click(page.start_button)
    user.wait(lambda: page.campaign)
    assert "leave out 1 run" in page.message.text() and page.unreliable.item(0).text() == "run 3"
    page.unreliable.item(0).setCheckState(Qt.CheckState.Checked)
    user.wait(lambda: "by your choice" in page.message.text())
    laws = page.laws.rows

    monkeypatch.setattr(dialogs, "choose_target", lambda *_: tmp_path / "chips.campaign")
    user.click(page.output.save_button)
    user.wait(lambda: "Saved" in user.window.statusBar().currentMessage())
    rename_run(paths[0], "first")
    user.choose(page.method, "Hot wire")
    assert page.campaign is None and not page.output.isEnabled()
    user.window.open(tmp_path / "chips.campaign")
    user.wait(lambda: page.campaign)
    assert page.laws.rows == laws and page.table.rows[1][1] == "first" and page.method.value() == "slab"

    amend(paths[1], ready("slab-temperature-step", sample="Other chips", **QUICK))
    user.space.run_list.refresh()
    user.wait(lambda: page.campaign is None and "amended" in page.message.text())


def test_on_a_real_bench_nothing_starts_until_the_flow_is_set(lab, user):
    instruments = {"loggers": [tc08("A0001/001", *(f"TC{n}" for n in range(2, 8)))], "heater": ANALOG}
    user.space.use_setup(ready("line-source-air", instruments=instruments))
    user.click(user.setup.sweep_button)
    user.click(user.dialog(SweepDialog).start_button)
    assert "Darcy velocity of 0.176 m/s" in user.answer("Pause the queue")
    assert user.space.control.recorder is None and len(user.record.queue.entries) == 5
