"""The setup's forms: nothing is lost in them, and channels and effects are picked, not typed."""

import pytest
from PySide6.QtWidgets import QLineEdit

from support import ready
from thermobench.app.gui.setup.setup_editor import SetupEditor
from thermobench.app.gui.widgets import dialogs
from thermobench.app.setups import shelf
from thermobench.app.setups.setup import load_setup


@pytest.fixture
def editor(qtbot):
    qtbot.addWidget(made := SetupEditor())
    made.show()
    for index in reversed(range(made.count())):
        made.setCurrentIndex(index)  # a tab takes its form in when it is shown
    return made


def pick(field, name):
    menu = field.drop_list()
    next(action for action in menu.actions() if action.text() == name).trigger()
    menu.close()


def test_every_ready_made_setup_passes_through_unchanged(editor):
    for entry in shelf.ready_made():
        editor.load(setup := load_setup(entry.path))
        assert editor.setup == setup.changed(), editor.problem
        hints = {field.placeholderText() for field in editor.findChildren(QLineEdit)}
        assert "estimate" in hints and not [hint for hint in hints if ";" in hint or "=" in hint]


def test_effects_are_automatic_none_or_ticked(editor):
    editor.load(ready("hot-wire-needle", fit={"effects": ["lag"]}))
    field = editor.forms["fit"].fields["effects"]
    assert field.chosen.ticks["lag"].isChecked() and editor.setup.fit.effects == ["lag"]
    for mode, wanted in (("auto", "auto"), ("none", []), ("ticked", ["lag"])):
        field.mode.set_value(mode)
        field.mode.edited.emit()
        assert editor.setup.fit.effects == wanted


def test_an_effect_s_parameter_is_folded_away_until_it_is_stated(editor):
    editor.load(ready("hot-wire-needle"))
    field = editor.parameters.rows["sample_radius"].value
    assert not field.isVisibleTo(editor.parameters)
    editor.load(ready("hot-wire-needle", known={"sample_radius": 0.02}))
    field = editor.parameters.rows["sample_radius"].value
    assert field.text() == "20" and editor.parameters.effects.heading.isChecked()
    assert editor.setup.known["sample_radius"] == 0.02


def test_channels_are_picked_from_lists(editor):
    editor.load(ready("line-source-air"))
    editor.offer_channels(["TC1", "upstream", "2nd power"])
    fit, simulation = editor.forms["fit"].fields, editor.forms["simulation"].fields
    pick(fit["reference"], "upstream")
    pick(editor.forms["excitation"].fields["power"], "2nd power")
    fit["exclude"].ticks["TC2"].click()
    simulation["open_thermocouple"].add_button.click()
    name, time = simulation["open_thermocouple"].rows[0]
    pick(name, "TC3")
    assert "TC3 has no value" in editor.problem
    time.setText("12,5")
    time.edited.emit()
    setup = editor.setup
    assert (setup.fit.reference, setup.fit.exclude, setup.excitation.power) == ("upstream", ["TC2"], "2nd power")
    assert setup.simulation.open_thermocouple == {"TC3": 12.5}


def test_spans_and_lists_have_a_field_for_each_number(editor):
    editor.load(ready("hot-wire-gel-semolina", fit={"window": [2.0, 50.0]}))
    window, layers = (editor.forms["fit"].fields[key] for key in ("window", "layers"))
    assert (window.first.text(), window.last.text()) == ("2", "50")
    layers.set_value([0.012, 0.03])
    assert [field.text() for (field,) in layers.rows] == ["12", "30"] and layers.value() == [0.012, 0.03]
    window.last.clear()
    window.edited.emit()
    assert editor.setup is None and "both ends" in editor.problem


def test_whatever_a_setup_states_passes_through(editor):
    stated = {"known": {"interface[1]": 0.02, "lag[TC2]": 1 / 3}, "priors": {"lag": {"value": 1.0, "sd": 0.2}}}
    editor.load(setup := ready("hot-wire-gel-semolina", **stated, simulation={"calibration_factor": 1.1}))
    assert editor.setup == setup, editor.problem


def test_a_sensor_s_own_values_follow_its_name(editor, qtbot):
    editor.load(ready("hot-wire-gel-semolina"))
    name = editor.sensors.rows[4]["channel"]
    name.selectAll()
    qtbot.keyClicks(name, "TC12")  # on the way it is TC1, as another is
    truth = editor.setup.simulation.truth
    assert truth["conductivity[TC12]"] == 0.13 and not {"conductivity[TC5]", "conductivity[TC1]"} & truth.keys()


def test_an_empty_value_says_whether_it_will_be_estimated(editor):
    editor.load(ready("hot-wire-borehole"))
    hints = {name: made.value.placeholderText() for name, made in editor.parameters.rows.items()}
    assert (hints["probe_resistance"], hints["core_radius"]) == ("estimate", "not used")


def test_no_estimator_of_any_setup_upsets_the_forms(editor):
    for entry in shelf.ready_made():
        editor.load(load_setup(entry.path))
        field = editor.forms["fit"].fields["estimator"]
        for index in range(field.count()):
            field.setCurrentIndex(index)
            field.edited.emit()
            assert editor.problem or editor.setup.fit.estimator == field.value()


def test_the_clean_run_is_chosen_and_not_typed(editor, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "choose_file", lambda *_: tmp_path / "clean.run")
    editor.load(ready("lumped-fouled-wire"))
    editor.forms["fit"].fields["clean"].browse.trigger()
    assert editor.setup.fit.clean == (tmp_path / "clean.run").as_posix()
