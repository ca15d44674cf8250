import pytest

from support import ready, real_setup
from thermobench.app import InputError, Setup, load_setup
from thermobench.app.setups.shelf import ready_made, resource

TEXT = resource("setups", "line-source-air.toml").read_text("utf-8").replace("Air through", "Luft, 20 °C, durch")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_notepad_saves_it(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_setup(path).title == "Luft, 20 °C, durch glass beads"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method": "line-sorce"}, "Did you mean 'line-source'"),
        ({"excitation": {"powr": 1.0}}, r"\[excitation\] powr is not a known key. Did you mean 'power'"),
        ({"known": {"heat_capacty": 1.0}}, "Did you mean 'heat_capacity'"),
        ({"simulation": {"nois": 1.0}}, "Did you mean 'noise'"),
        ({"fit": {"period": 1.0}}, r"belongs in \[recording\]"),
        ({"known": {"heat_capacity": -1.0}}, "heat_capacity must lie between"),
        ({"known": {"heat_capacity": float("nan")}}, "finite"),
        ({"recording": {"period": "1,5"}}, r"\[recording\] period: .*number"),
        ({"excitation": {"length": None}}, "heated length"),
        ({"fit": {"window": [50, 10]}}, "must end after it begins"),
        ({"fit": {"clean": "a.run"}}, "does not apply"),
        ({"sensors": [{"channel": "A"}, {"channel": "a"}]}, "twice"),
        ({"priors": {"heat_capacity": {"value": 1e6, "sd": 1e5}}}, "Keep one"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        ready("line-source-air", **changes)


def test_a_relay_has_no_default_polarity():
    with pytest.raises(InputError, match="active is missing"):
        real_setup({"kind": "ni-relay", "output": "Dev1/port0/line0"})


@pytest.mark.parametrize(
    "setup", [*(load_setup(entry.path) for entry in ready_made()), real_setup()], ids=lambda s: s.title
)
def test_saving_and_loading_changes_nothing(tmp_path, setup):
    setup.save(tmp_path / "a.toml")
    assert load_setup(tmp_path / "a.toml").to_dict() == setup.to_dict() == Setup.from_dict(setup.to_dict()).to_dict()


def test_a_path_still_holds_when_the_setup_is_saved_elsewhere(tmp_path):
    (tmp_path / "runs").mkdir()
    Setup.from_dict(ready("lumped-fouled-wire", fit={"clean": "a.run"}).to_dict(), tmp_path / "runs").save(
        tmp_path / "a.toml"
    )
    assert load_setup(tmp_path / "a.toml").fit.clean == "runs/a.run"
