"""The publishers' kinds of file, among the term loans' own."""

from dataclasses import replace
from functools import partial

from lossbook_pipeline.books.loans.read.agency import fannie, freddie, lendingclub
from lossbook_pipeline.books.loans.read.agency.overlaps import check_own_ids
from lossbook_pipeline.books.loans.read.agency.releases import settle
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers.sources import Files, Source
from lossbook_pipeline.settings import Settings

KINDS = (freddie.ORIGINATIONS, freddie.PERFORMANCE, fannie.KIND, lendingclub.KIND)


def with_agency_files(files: Files) -> Files:
    """They may be too large to hold, so they are reconciled apart from a lender's own files."""
    return replace(
        files,
        kinds=(*files.kinds, *KINDS),
        settle=partial(_settle, files),
        alone=partial(_alone, files),
    )


def _settle(
    files: Files, sources: list[Source], settings: Settings
) -> tuple[list[Source], list[Finding]]:
    own, own_findings = files.settle([s for s in sources if s.kind not in KINDS], settings)
    public, findings = settle([s for s in sources if s.kind in KINDS], settings)
    check_own_ids(own, public)
    return [*own, *public], [*own_findings, *findings]


def _alone(
    files: Files, sources: list[Source], settings: Settings
) -> tuple[list[Source], list[Finding]]:
    return files.alone([each for each in sources if each.kind not in KINDS], settings)
