import pytest

import rpgt


@pytest.mark.filterwarnings("error")
def test_a_law_that_loses_its_records_in_saving_is_pointed_out(tmp_path):
    (tmp_path / "lives.csv").write_text("time\n100\n250\n400\n")
    unit = "fan: {count: 2, failure: {records: lives.csv, law: exponential}, mttr: 10}"
    (tmp_path / "plant.yaml").write_text(f"units:\n  {unit}\n")
    model = rpgt.load(tmp_path / "plant.yaml")
    rpgt.save(model, tmp_path / "units.yaml", units=True)
    with pytest.warns(rpgt.RpgtWarning, match="fan_failure is written as rates, and no longer follows its records"):
        rpgt.save(model, tmp_path / "states.yaml")
