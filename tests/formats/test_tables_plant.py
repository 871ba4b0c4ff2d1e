"""A plant of units, saved as units."""

import json

import openpyxl
import pytest
from support import DATA, close, known_model, run

import rpgt

FILES = [*sorted((DATA / "units").glob("*.yaml")), DATA / "format1" / "units.yaml"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_plant_comes_back_as_it_was_typed(tmp_path, path):
    model = rpgt.load(path)
    rpgt.save(model, tmp_path / "before.json", units=True)
    for ending in ("xlsx", "yaml"):
        rpgt.save(model, tmp_path / f"plant.{ending}", units=True)
        model = rpgt.load(tmp_path / f"plant.{ending}")
    rpgt.save(model, tmp_path / "after.json", units=True)
    before, after = (json.loads((tmp_path / f"{name}.json").read_bytes()) for name in ("before", "after"))
    for unit in before["units"].values():  # a sheet has no short form of a state
        for name, state in unit.get("states", {}).items():
            unit["states"][name] = {"status": state} if isinstance(state, str) else state
    assert "units" in after
    assert after == before


def test_the_command_keeps_the_crews_that_it_is_given(tmp_path):
    (tmp_path / "p.yaml").write_text("units: {pump: {count: 2, mtbf: 90, mttr: 10}}\nsystem: {crews: 1}")
    assert run("convert", tmp_path / "p.yaml", tmp_path / "p.xlsx", "--units", "--crews", "2").exit_code == 0
    assert rpgt.solve(rpgt.load(tmp_path / "p.xlsx"))["unavailability"] == close(0.1**2)


@pytest.mark.parametrize(
    ("sheet", "cell", "content", "message"),
    [
        ("unit states", "A2", "pres", "sheet unit states, cell A2: .*did you mean 'press'"),
        ("unit transitions", "C2", "nowhere", "sheet unit transitions, cell C2: .*'nowhere'"),
        ("units", "B1", "cuont", "sheet units, cell B2: .*did you mean 'count'"),
        ("system", "B2", "{fitter: 1", "sheet system, cell B2: a brace"),
    ],
)
def test_faults_name_the_cell(tmp_path, sheet, cell, content, message):
    rpgt.save(rpgt.load(DATA / "units" / "expert_crew.yaml"), tmp_path / "p.xlsx", units=True)
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    book[sheet][cell] = content
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(rpgt.ModelError, match=message):
        rpgt.load(tmp_path / "p.xlsx")


def test_what_cannot_be_saved_as_units(tmp_path):
    with pytest.raises(rpgt.RpgtError, match="only a plant of units"):
        rpgt.save(known_model("hybrid_boiler"), tmp_path / "p.yaml", units=True)
    with pytest.raises(rpgt.RpgtError, match="cannot hold a plant as units"):
        rpgt.save(rpgt.load(FILES[0]), tmp_path / "p.csv", units=True)
    with pytest.raises(rpgt.RpgtError, match="--units"):
        rpgt.save(
            rpgt.from_dict({"units": {f"u{n}": {"count": 3, "mtbf": 900, "mttr": 1} for n in range(40)}}),
            tmp_path / "p.yaml",
        )
    assert not list(tmp_path.iterdir())
