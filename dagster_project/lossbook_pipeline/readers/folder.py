"""A whole inputs/ folder, read and reconciled."""

from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import accumulate, groupby
from pathlib import Path

from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers import progress
from lossbook_pipeline.readers.cells import currencies
from lossbook_pipeline.readers.economy.scenario_paths import check_against_history
from lossbook_pipeline.readers.files.archives import find_files
from lossbook_pipeline.readers.files.chunked_reading import thread_count
from lossbook_pipeline.readers.files.recognise import check_readable, known_kinds, read_path
from lossbook_pipeline.readers.first_vintage import check_first_vintage
from lossbook_pipeline.readers.reading import Reading, Reason
from lossbook_pipeline.readers.sources import Inputs, Source, files_by_book
from lossbook_pipeline.settings import Settings

ReadPath = Callable[[Path, str, Settings], Iterable[Source]]
_SMALL_FILE_BYTES = 1 << 25


def read_folder(folder: Path, settings: Settings, read: ReadPath = read_path) -> Inputs:
    """Read every file. Raises `UserError` where going on would give a wrong number."""
    sources: list[Source] = []
    paths = find_files(folder)
    sizes = [path.stat().st_size if path.is_file() else 0 for path in paths]

    def read_one(path: Path) -> list[Source]:
        return list(read(path, path.relative_to(folder).as_posix(), settings))

    files_read = _each_file(read_one, dict(zip(paths, sizes, strict=True)))
    with progress.task("Reading the input files", sum(sizes)) as advance, closing(files_read):
        for held, done in zip(files_read, accumulate(sizes), strict=True):
            for source in held:
                sources.append(_screened(source, sources, settings))
            advance(done)
    by_name, findings = {source.name: source for source in sources}, []
    for files in files_by_book().values():
        own = [each for each in sources if files.has(each.kind) and each.status == "used"]
        settled, found = files.settle(own, settings)
        by_name |= {source.name: source for source in settled}
        findings += found
    sources = [by_name[name] for name in sorted(by_name)]
    lent = [files for book, files in files_by_book().items() if book.line]
    dated = (each for each in sources if any(files.has(each.kind) for files in lent))
    check_first_vintage(dated, settings.loans.first_vintage)
    for source in sources:
        findings += source.findings()
        if source.status in ("duplicate", "replaced"):
            findings.append(note(f"{source.name} is not used. {source.detail}"))
    if not any(source.rows_kept for source in sources):
        raise UserError(
            "\n".join(
                [
                    *(finding.message for finding in findings),
                    f"{folder} holds no usable rows. Put a loan tape and macro files there.",
                ]
            )
        )
    _check(inputs := Inputs(sources, findings), settings)
    return inputs


def _each_file(
    read: Callable[[Path], list[Source]], sizes: Mapping[Path, int]
) -> Generator[list[Source], None, None]:
    """In order. A large file has the memory to itself."""
    known_kinds()  # which imports the readers, as two threads must not do at once
    with ThreadPoolExecutor(thread_count()) as pool:
        for is_small, paths in groupby(sizes, lambda path: sizes[path] <= _SMALL_FILE_BYTES):
            yield from (pool.map if is_small else map)(read, paths)


def _check(inputs: Inputs, settings: Settings) -> None:
    _check_not_mixed(inputs)
    for files in files_by_book().values():
        files.check(inputs, settings)
        _check_one_currency([each for each in inputs.sources if files.has(each.kind)], settings)
    histories = [each for each in inputs.sources if each.kind and each.kind.name == "fed_history"]
    check_against_history(
        *(_readings(each) for each in (inputs.feeding("scenario_paths"), histories))
    )
    _check_series(inputs.feeding("macro_observations"), settings)


def _screened(source: Source, earlier: list[Source], settings: Settings) -> Source:
    if source.kind is None or source.reading is None:
        return source
    if source.kind.table is None:
        detail = f"it is a {source.kind.description}, which a run does not use. "
        detail += "Move it out of inputs/."
        return source.set_aside("unused", Reason.NOT_DATA, detail)
    check_readable(source.reading, settings.inputs.max_unreadable_share)
    for other in earlier:
        if other.kind is source.kind and other.reading and _is_same(source.reading, other.reading):
            return source.set_aside("duplicate", Reason.DUPLICATE, f"It repeats {other.name}.")
    if any(other.name == source.name for other in earlier):
        return replace(source, name=f"{source.name} ({len(earlier) + 1})")
    return source


def _is_same(one: Reading, other: Reading) -> bool:
    return 0 < one.rows_kept == other.rows_kept and one.kept.hash == other.kept.hash


def _readings(sources: list[Source]) -> list[Reading]:
    return [source.reading for source in sources if source.reading and source.rows_kept]


def _check_one_currency(files: list[Source], settings: Settings) -> None:
    """Of one book's files. Each has converted its own amounts, if there are any rates."""
    holders = {code: each.name for each in reversed(_readings(files)) for code in each.currencies}
    if holders and currencies.unconverted(holders, rates := settings.inputs.exchange_rates):
        whose = ", and ".join(f"{name} is in {code}" for code, name in sorted(holders.items()))
        raise UserError(f"{whose}. {currencies.remedy(holders, rates)}")


def _check_not_mixed(inputs: Inputs) -> None:
    owners = files_by_book().values()
    books = [s for s in inputs.sources if s.rows_kept and any(each.has(s.kind) for each in owners)]
    books = [each for each in books if each.kind and not each.kind.is_addition]
    sources = books + inputs.feeding("macro_observations")
    synthetic = [source.name for source in sources if source.is_synthetic]
    real = [source.name for source in books if not source.is_synthetic]
    if synthetic and real:
        raise UserError(
            f"{real[0]} holds real data, and would be modelled with synthetic data. "
            f"Remove {' and '.join(synthetic)} from inputs/, or start with `lossbook init`."
        )


def _check_series(files: list[Source], settings: Settings) -> None:
    known = {series for file in files for series in file.rows["series"].unique()}
    for setting in ("extra_series", "publication_lag_months", "carry_forward_months"):
        for name in getattr(settings.macro, setting):
            if name not in known:
                raise UserError(
                    f"lossbook.toml: [macro] {setting} names {name}, but no input has that series."
                    + (did_you_mean(name, known) or " Add its file, or remove the name.")
                )
