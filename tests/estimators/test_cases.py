"""The reference cases. The measured ones are not ours to copy, and are tested only where they lie beside us."""

import json

import pytest

from support import CASES, SHARED, codes
from thermobench.app import fit

CHECKS = [
    pytest.param(path.parent, check, id=f"{path.parent.name} {check.get('estimator', '')}".strip())
    for path in sorted([*CASES.glob("*/expected.json"), *SHARED.glob("*/*-measured-*/expected.json")])
    for check in json.loads(path.read_text())
]


@pytest.mark.parametrize(("folder", "check"), CHECKS)
def test_case(folder, check):
    result = fit(
        folder / "data.csv", folder / "setup.toml", estimator=check.get("estimator"), window=check.get("window")
    )
    for name, wanted in check["parameters"].items():
        assert result.parameters[name].value == pytest.approx(wanted["value"], rel=wanted["tolerance"], abs=0), name
    assert result.rms < check.get("rms_below", float("inf")) and codes(result) >= set(check.get("warns", []))
