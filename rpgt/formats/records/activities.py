"""An activity whose law is fitted to records beside the model: `g: {records: repairs.csv, law: weibull}`."""

from pathlib import Path

from rpgt.errors import RpgtError
from rpgt.formats.records.times import read_times
from rpgt.model.names import shown
from rpgt.model.units_of_measure import hours_in
from rpgt.records.fitted import Fit, FittedLaw
from rpgt.records.sample import Sample


def fitted_law(records: str, law: str | None, folder: Path, time_unit: str | None) -> FittedLaw:
    """Times whose heading names a unit are converted to the model's. Others are taken to be in it."""
    path = folder / records.replace("\\", "/")
    sample, trend, _ = read_times(path)
    theirs, ours = hours_in(sample.unit), hours_in(time_unit)
    if theirs and ours:
        ratio = float(theirs / ours)
        sample = Sample(sample.after * ratio, sample.by * ratio, sample.count, str(time_unit))
    elif theirs:
        raise RpgtError(
            f"the times of {records} are in {shown(sample.unit)}, but the model has no time_unit to convert them to; "
            "give it one, such as time_unit: hour"
        )
    return FittedLaw.of(Fit(sample, law, trend, records), path, law)
