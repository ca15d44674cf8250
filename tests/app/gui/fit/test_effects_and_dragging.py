"""The Fit page on a run whose sensors lag."""

import pytest
from PySide6.QtCore import QPointF, Qt

import thermobench as tb
from support import CASES
from thermobench.app.data.runs.fits import list_fits
from thermobench.app.gui.jobs.worker import POOL
from thermobench.app.gui.widgets.activity import Activity


@pytest.fixture
def lagging(tmp_path):
    case = CASES / "rough" / "lumped-lag"
    setup = tb.load_setup(case / "setup.toml").changed(fit={"effects": None})
    tb.export(case / "data.csv", path := tmp_path / "lagging.run", setup)
    return path


def test_effects_are_named_ticked_and_searched_for(user, lagging):
    page, effects = user.fit, user.fit.controls.effects
    ideal = user.open_run(lagging)
    assert ideal.grade != "good" and "lag" in page.headline.verdict.text() and not effects.ticks["lag"].isChecked()
    assert not effects.ticks["gains"].isEnabled()  # there is one sensor

    steps = []
    page.job.progressed.connect(lambda done, total: steps.append(done / total))
    user.click(effects.auto)
    assert page.job.busy and "looking for effects" in page.headline.verdict.text()
    user.click(next(a for a in page.findChildren(Activity) if a.isVisible()).cancel_button)
    assert page.result is None and len(list_fits(lagging)) == 1

    user.press("F9")
    found = user.result()
    (kept,) = (finding for finding in found.findings if finding.state == "kept")
    assert found.grade == "good" and effects.ticks["lag"].isChecked() and kept.text in page.headline.effects.text()
    assert len(steps) > 1 and all(0 <= step <= 1 for step in steps) and page.tables.effects.rows[1][1] == "in the model"
    views = " ".join(page.plots.chooser.itemText(index) for index in range(page.plots.chooser.count())).casefold()
    assert "baseline" in views and "effects" in views and not tb.open_data(lagging).amendments

    effects.ticks["drift"].click()
    assert set(user.result().effects) == {"lag", "drift"} and not effects.auto.isChecked()
    user.click(page.trial.back_button)
    assert user.result().to_json() == ideal.to_json() and not page.trial.isVisible()


def test_the_fit_follows_an_edge_that_is_held(user, lagging, qtbot):
    page, followed = user.fit, []
    user.open_run(lagging)
    page.follower.followed.connect(followed.append)
    view = page.plots.axes[0].getViewBox()
    canvas, middle = view.scene().views()[0], sum(view.viewRange()[1]) / 2

    def at(time):
        return canvas.mapFromScene(view.mapViewToScene(QPointF(time, middle)))

    def move_to(time):
        qtbot.wait(12)  # the plot ignores a mouse that reports faster
        qtbot.mouseMove(canvas.viewport(), at(time))

    workers = set(POOL._all)
    move_to(last := page.plots.region.getRegion()[1])
    qtbot.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at(last))
    for time in range(95, 35, -5):
        move_to(time)
    user.wait(lambda: followed and followed[-1].window[1] < 41)
    assert page.plots.dragging and page.result is None and len(list_fits(lagging)) == 1
    assert str(followed[-1].parameters["conductance"]) in page.headline.numbers.text() and workers <= set(POOL._all)

    qtbot.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at(40))
    whole = user.result()
    assert whole.window == followed[-1].window and len(list_fits(lagging)) == 2
    quick, final = (result.parameters["conductance"].value for result in (followed[-1], whole))
    assert quick == pytest.approx(final, rel=1e-4)
