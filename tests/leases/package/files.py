"""A register of leases, one a row."""

from lossbook_pipeline.readers.cells.own_columns import flags
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.readers.sources import Files

_NUMBERS = ("owed", "months_left", "quarters_observed")
_FIELDS = ("lease_id", "signed_date", "as_of_date", "has_failed", *_NUMBERS)


def _read(sheet, settings):
    if (header := sheet.find_header(*_FIELDS)) is None:
        return None
    headers = {field: [field] for field in (*_FIELDS, "is_synthetic")}
    table = Table(sheet, header, locate(sheet, header, headers), settings.inputs)
    table.require(*_FIELDS)
    rows = table.numbers(*_NUMBERS).with_columns(
        table.dates("signed_date", "as_of_date"),
        lease_id=table.text("lease_id"),
        has_failed=flags(table, "has_failed"),
        is_synthetic=flags(table, "is_synthetic"),
    )
    return table.reading(table.kept(rows))


FILES = Files([FileKind("lease_register", "register of leases", "leases", _read)])
