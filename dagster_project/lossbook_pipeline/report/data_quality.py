"""The input files and the rows left out of them, by the book that they feed."""

from lossbook_pipeline.readers.sources import files_by_book
from lossbook_pipeline.store.sql_text import literal


def queries() -> dict[str, str]:
    cases = " ".join(
        f"when {literal(kind.name)} then {literal(book.name)}"
        for book, files in files_by_book().items()
        for kind in (*files.kinds, *files.vague_kinds)
    )
    book = f"case file_kind {cases} else 'other' end"
    return {name: query.format(book=book) for name, query in _QUERIES.items()}


_QUERIES = {
    # The schedules of a call report archive take one line between them.
    "files": """
        select
            if(is_archive, 'banks', {book}) as book,
            if(is_archive, regexp_extract(file_name, '^(.*)/', 1), file_name) as file_name,
            if(is_archive, 'ffiec', file_kind) as file_kind, sha256,
            string_agg(distinct status, ', ' order by status desc) as status,
            sum(columns('^rows_'))
        from (
            select *, contains(file_name, '/') and count(*) over (partition by sha256) > 1
                and bool_or(file_kind like 'ffiec%') over (partition by sha256) as is_archive
            from audit.input_files
        )
        group by all
        order by starts_with(string_agg(distinct status order by status desc), 'used'), 2
    """,
    "exclusions": """
        select {book} as book, reason, count(*) as row_count,
            arg_min(
                file_name || ', row ' || row_number || ': ' || rows.detail, (file_name, row_number)
            ) as example,
            arg_min(file_name || ', row ' || row_number, (file_name, row_number)) as place
        from audit.excluded_rows as rows join audit.input_files using (file_name)
        group by all order by row_count desc, reason
    """,
}
