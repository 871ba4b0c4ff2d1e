"""A law that is fitted to a file beside the model: `{records: repairs.csv, law: weibull}`."""

from collections.abc import Mapping

from rpgt.errors import RpgtError
from rpgt.formats.document import Node, Reader


def read_fitted(fields: Mapping[str, Node], time_unit: str | None, reader: Reader) -> str:
    """The law's text, which remembers its records."""
    from rpgt.formats.records.activities import fitted_law

    records, law = (reader.optional(fields.get(key), key) for key in ("records", "law"))
    try:
        return fitted_law(records or "", law, reader.folder, time_unit)
    except RpgtError as error:
        reader.fault(fields["records"], str(error))
        return "general"  # so that it is reported once
