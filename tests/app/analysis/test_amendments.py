"""A run has one setup: the one it was last amended to."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from support import ROOT, ready, simulated, write_table
from thermobench.app import InputError, Setup, export, fit, load_setup, open_data, record
from thermobench.app.analysis.amendments import amend
from thermobench.app.cli import main
from thermobench.app.data.runs import editing
from thermobench.app.data.runs.editing import annotate, rename_run
from thermobench.app.data.runs.fits import list_fits, load_fit, store_fit
from thermobench.app.data.runs.listing import summarise, summary_of
from thermobench.app.data.runs.writer import RunWriter

FIXTURES = ROOT / "tests" / "fixtures"
CORRECTED = pytest.approx(1.034, rel=2e-3)  # as the first release found it with the longer heater; 1.2 without


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FIXTURES / "first-release", tmp_path / "old")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A needle; a fouled wire beside its clean one; and a folder that holds another clean.run."""
    folder = tmp_path_factory.mktemp("recorded")

    def make(name, place, **changes):
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        setup = ready(name, simulation={"seed": 1}, recording={"period": 1.0}, fit={"effects": None})
        return record(setup.changed(**changes), folder / place, speed=1e6).path

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("THERMOBENCH_HOME", str(tmp_path_factory.mktemp("home")))
        make("hot-wire-needle", "needle.run", recording={"period": 3.0})
        make("lumped-fouled-wire", "may/a/fouled.run", fit={"clean": make("lumped-clean-wire", "may/a/clean.run")})
        make("lumped-clean-wire", "june/b/clean.run", simulation={"conductance": 0.014})
    return folder


@pytest.fixture
def run(recorded, tmp_path):
    return shutil.copy(recorded / "needle.run", tmp_path / "needle.run")


@pytest.fixture
def wires(recorded, tmp_path):
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)
    return tmp_path / "may/a/fouled.run", tmp_path / "may/a/clean.run", tmp_path / "june/b/clean.run"


def k(data, *arguments, **options):
    return fit(data, *arguments, **options).parameters["conductivity"].value


def resistance(path):
    return fit(path).parameters["fouling_resistance"].value


def edit(path, statement, *values):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement, values)


def command(*arguments):
    assert main(list(map(str, arguments))) == 0


def test_an_exported_setup_is_edited_and_handed_back(run, capsys):
    command("export", run, "-o", toml := run.with_suffix(".toml"))
    before = run.read_bytes()
    command("amend", run, "--setup", toml)
    assert "Nothing is changed" in capsys.readouterr().out and run.read_bytes() == before

    toml.write_text(toml.read_text("utf-8").replace("length = 0.1", "length = 0.12"), "utf-8")
    command("amend", run, "--setup", toml, "--note", "Measured again")
    data = open_data(run)
    assert [(a.changes, a.note) for a in data.amendments] == [
        (["[excitation] length goes from 0.1 to 0.12"], "Measured again")
    ]
    assert (data.setup.excitation.power, data.original_setup["excitation"]["length"]) == (0.6, 0.1)
    assert k(run) == CORRECTED


def test_trials_amend_nothing(run):
    own = k(run)
    open_data(run).setup.changed(excitation={"length": 0.12}).save(toml := run.with_suffix(".toml"))
    command("fit", run)
    for flags in (["--window", 20, 200], ["--estimator", "slope"], ["--setup", toml]):
        command("fit", run, *flags)
    assert k(run) == own and not open_data(run).amendments
    assert [stored.own for stored in list_fits(run)] == [True, False, False, False]
    assert summary_of(run).answer.main["conductivity"].value == own

    amend(run, toml)
    assert [stored.own for stored in list_fits(run)] == [False, False, False, True]
    assert summary_of(run).answer.main["conductivity"].value == k(run) != own


@pytest.mark.parametrize(
    ("changes", "words"), [({"sensors": [{"channel": "TC9"}]}, "no channel"), ({"fit": {"flow": "Q"}}, "no channel")]
)
def test_a_setup_that_does_not_suit_the_run_is_refused(run, changes, words):
    before = run.read_bytes()
    with pytest.raises(InputError, match=words):
        amend(run, open_data(run).setup.changed(**changes))
    assert run.read_bytes() == before


def test_a_power_that_the_measured_one_overrules_is_pointed_out(run):
    own = k(run)
    amend(run, open_data(run).setup.changed(excitation={"power": 0.3}))
    assert k(run) == own and "as_recorded = false" in fit(run).warnings[-1].message
    amend(run, open_data(run).setup.changed(fit={"as_recorded": False}))
    assert k(run) < 0.6 * own and "overruled" not in [notice.code for notice in fit(run).warnings]


def test_a_correction_in_a_first_release_fit_is_kept(old):
    path = old / "corrected.run"
    before = path.read_bytes()
    assert k(path) == CORRECTED and open_data(path).setup.fit.window is None
    assert summary_of(path).answer.main["conductivity"].value == pytest.approx(k(path), rel=1e-3)
    assert path.read_bytes() == before

    fits = [load_fit(path, stored.number)[1].to_json() for stored in list_fits(path)]
    command("fit", path, "--setup", "hot-wire-needle", "--effects", "none")  # a trial, which brings the format up
    assert k(path) == CORRECTED
    assert [a.changes for a in open_data(path).amendments] == [["[excitation] length goes from 0.1 to 0.12"]]
    assert [load_fit(path, stored.number)[1].to_json() for stored in list_fits(path)][:-1] == fits
    assert [stored.own for stored in list_fits(path)] == [False, True, False, False, False]


@pytest.mark.parametrize(
    ("fits", "length", "drift"),
    [
        ([{}, {"window": [5.0, 50.0]}, {"estimator": "slope"}], 0.1, "none"),
        ([{"length": 0.12}, {"length": 0.1}], 0.1, "none"),  # taken back on the Fit page
        ([{"length": 0.12}, None, {"drift": "fitted"}], 0.12, "fitted"),  # None: a plain `thermobench fit`
        ([{"drift": "fitted"}, {}], 0.1, "none"),
        ([{"length": 0.12}, {"length": 0.13}, None], 0.13, "none"),
    ],
)
def test_what_first_release_fits_add_up_to(old, fits, length, drift):
    original = open_data(path := old / "corrected.run").original_setup
    edit(path, "DELETE FROM fits WHERE id > 1")
    for changes in fits:
        table = original
        if changes is not None:
            options = {"drift": "none"} | {key: value for key, value in changes.items() if key != "length"}
            excitation = original["excitation"] | {"length": changes.get("length", 0.1)}
            table = original | {"fit": options, "excitation": excitation}
        edit(path, "INSERT INTO fits SELECT NULL, created, ?, result, drawing FROM fits LIMIT 1", json.dumps(table))
    setup = open_data(path).setup
    assert (setup.excitation.length, setup.fit.drift, setup.fit.window) == (length, drift, None)


def test_a_run_of_format_2_opens_whole(tmp_path):
    """The file is never to be made again: it stands for those that users have."""
    data = open_data(path := shutil.copy(FIXTURES / "format-2.run", tmp_path / "a.run"))
    assert (data.title, data.notes, data.joined) == ("Loam, dried", "Bag 7", {"room.csv": ["room"]})
    assert [a.note[:14] for a in data.amendments] == ["Measured again", "room.csv is jo"]
    assert data.channel("room").value.tolist() == [20.0, 20.5, 21.0]
    trial, own = list_fits(path)
    assert (trial.own, own.own, load_fit(path, trial.number)[0].fit.window) == (False, True, [20, 200])
    assert load_fit(path, own.number)[1].parameters["conductivity"].value == pytest.approx(k(path), rel=1e-3)
    assert k(path) == CORRECTED


def test_a_clean_run_is_found_by_identity(wires, tmp_path, monkeypatch):
    fouled, clean, other = wires
    right = resistance(fouled)
    fouled = fouled.rename(other.with_name("fouled.run"))
    assert resistance(fouled) == right
    clean = clean.rename(clean.with_name("as new.run"))
    assert resistance(fouled) == right
    export(fouled, toml := tmp_path / "a.toml")
    assert load_setup(toml).fit.clean == "may/a/as new.run" and not amend(fouled, toml)

    monkeypatch.setenv("THERMOBENCH_HOME", str(tmp_path / "another computer"))
    for action in (resistance, lambda path: export(path, toml)):
        with pytest.raises(InputError, match="not the clean run that was chosen"):
            action(fouled)
    open_data(clean)
    assert resistance(fouled) == right

    changes = amend(fouled, load_setup(toml).changed(fit={"clean": other}))
    assert len(changes) == 1 and resistance(fouled) > 1.5 * right


def test_a_clean_data_file_is_known_by_its_contents(wires, tmp_path):
    fouled, clean, other = wires
    export(clean, table := clean.with_suffix(".csv"))
    amend(fouled, open_data(fouled).setup.changed(fit={"clean": table}))
    right = resistance(fouled)
    table.rename(table.with_name("moved.csv"))
    export(other, table)
    assert resistance(fouled) == right


def test_a_result_is_not_listed_once_its_clean_run_is_amended(wires):
    fouled, clean, _ = wires
    command("fit", fouled)
    assert [run.answer is not None for run in summarise(fouled.parent) if run.path == fouled] == [True]
    amend(clean, open_data(clean).setup.changed(fit={"drift": "fitted"}))
    assert not any(run.answer for run in summarise(fouled.parent))


def test_a_first_release_run_notices_another_clean_run(old, wires):
    fouled = old / "fouled.run"
    assert resistance(fouled) == pytest.approx(0.003539, rel=0.01)
    (old / "clean.run").rename(old / "right.run")
    shutil.copy(wires[2], old)
    with pytest.raises(InputError, match="not the clean run that stored fit 1 used"):
        fit(fouled)
    amend(fouled, open_data(fouled).setup.changed(fit={"clean": "right.run"}))
    assert resistance(fouled) == pytest.approx(0.003539, rel=0.01)


@pytest.mark.parametrize("fixture", ["format-1.run", "format-2.run"])
def test_a_run_opens_no_file_that_it_names(tmp_path, fixture):
    path = shutil.copy(FIXTURES / fixture, tmp_path / "gift.run")
    private = write_table(tmp_path / "private.csv", np.arange(3.0), {"salary": np.ones(3)})
    table = json.dumps(open_data(path).stored_setup | {"data": {"join": [{"file": str(private)}]}})
    edit(path, "UPDATE meta SET value = ? WHERE key = 'setup'", table)
    edit(path, "UPDATE fits SET setup = ?", table)
    if fixture == "format-2.run":
        edit(path, "UPDATE amendments SET setup = ?", table)
    for setup in (None, open_data(path).setup, load_fit(path, 1)[0]):
        export(path, out := tmp_path / "out.csv", setup)
        assert "salary" not in out.read_text("utf-8")
    assert "join-ignored" in [notice.code for notice in open_data(path).notices]
    amend(path, open_data(path).setup.changed(sample="Mine"))
    assert "salary" not in open_data(path).channels


def test_joined_data_go_into_the_run(run):
    room = write_table(run.with_name("room.csv"), np.arange(0.0, 450, 50), {"room": np.full(9, 21.0)})
    setup = open_data(run).setup
    for offset in (0.0, 5.0):
        assert amend(run, joining := setup.changed(data={"join": [{"file": room, "offset": offset}]}))
        assert not amend(run, joining)
    room.unlink()
    amend(run, setup.changed(sample="Loam"))
    assert list(open_data(run).channels) == ["TC1", "power", "room"] and open_data(run).channel("room").time[0] == 5


@pytest.mark.parametrize("key", ["started", "setup", "reason", "instruments", "notices", "title", "status", "id"])
@pytest.mark.parametrize("text", ['"soon"', "[1]", "1e99", "NaN", '{"sample": 5, "fit": 1, "instruments": 2}', "{"])
def test_one_wrongly_typed_entry_breaks_no_list(old, key, text):
    edit(old / "corrected.run", "REPLACE INTO meta VALUES (?, ?)", key, text)
    runs = summarise(old)
    assert len(runs) == 3 and all(isinstance(run.started, float) for run in runs)
    assert all(isinstance(text, str) for run in runs for text in (run.sample, run.reason, run.title, run.method))
    if key not in ("status", "id"):
        assert open_data(old / "corrected.run").samples == 151


def test_a_run_is_renamed_and_annotated(old):
    annotate(path := old / "corrected.run", notes="Wet on one side")
    renamed = rename_run(path, "Loam 2/3")
    summary = summary_of(renamed)
    assert (renamed.name, summary.title, summary.notes) == ("Loam 2 3.run", "Loam 2/3", "Wet on one side")
    assert not path.exists() and summary.answer and k(renamed) == CORRECTED
    with pytest.raises(InputError, match="never overwritten"):
        rename_run(renamed, "clean")


def test_a_data_file_cannot_be_amended(tmp_path):
    table = write_table(tmp_path / "a.csv", *simulated(setup := ready("lumped-clean-wire")))
    with pytest.raises(InputError, match="not a run"):
        amend(table, setup)
    assert not store_fit(table, setup, fit(table, setup))


def test_a_damaged_setup_is_mended_and_a_wrong_method_put_right(run):
    setup = open_data(run).setup
    edit(run, "UPDATE meta SET value = '[1]' WHERE key = 'setup'")
    assert amend(run, setup) == ["the whole setup is replaced"] and k(run) == pytest.approx(1.2, abs=0.02)
    lumped = {"method": "lumped", "excitation": {"start": 30.0, "power": 0.6}, "sensors": [{"channel": "TC1"}]}
    assert "method goes from hot-wire to lumped" in amend(run, Setup.from_dict(lumped))
    assert fit(run).method == summary_of(run).method == "lumped"


def test_a_run_that_is_being_recorded_is_left_alone(tmp_path):
    setup = ready("lumped-clean-wire")
    writer = RunWriter(tmp_path / "a.run", {"TC1": "°C"}, {"setup": setup.to_dict(), "simulated": True})
    try:
        for action in (lambda path: amend(path, setup.changed(sample="Wire")), lambda path: rename_run(path, "b")):
            with pytest.raises(InputError, match="still being recorded"):
                action(writer.path)
    finally:
        writer.close()


def test_a_failed_amendment_leaves_a_first_release_run_as_it_was(old, monkeypatch):
    def full_disk(db, revision):
        raise sqlite3.OperationalError("database or disk is full")

    before = (path := old / "fouled.run").read_bytes()
    monkeypatch.setattr(editing, "write_revision", full_disk)
    with pytest.raises(OSError, match="unchanged"):
        amend(path, open_data(path).setup.changed(sample="Wire"))
    assert path.read_bytes() == before
