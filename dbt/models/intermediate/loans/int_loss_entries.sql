with entries as (
    select * from {{ source('raw', 'loss_entries') }}
),

reports as (
    select
        loan_id,
        report_date,
        as_of_date
    from {{ ref('stg_loan_reports') }}
    where loan_id in (select entries.source_loan_id from entries)
),

days as (
    select distinct
        as_of_date,
        report_date
    from {{ ref('stg_loan_reports') }}
    where exists (select 1 from entries)
),

books as (
    select
        loan_id,
        as_of_date
    from reports
    union all
    select
        source_loan_id as loan_id,
        as_of_date
    from {{ source('raw', 'loans') }}
    union all
    select
        null as loan_id,
        as_of_date
    from {{ source('raw', 'history_files') }}
),

dated as (
    select
        entries.*,
        coalesce(
            (
                select max(books.as_of_date) from books
                where books.loan_id = entries.source_loan_id
            ),
            (select max(books.as_of_date) from books)
        ) as as_of_date,
        date_trunc('month', entries.posted_date) as posted_month
    from entries
)

select
    dated.file_name,
    dated.row_number,
    dated.source_loan_id as loan_id,
    dated.program,
    dated.posted_date,
    dated.charge_off_amount,
    dated.recovery_amount,
    -- The loan's own next report, or after its last one, the next of its book.
    if(
        dated.source_loan_id in (select reports.loan_id from reports),
        coalesce(
            (
                select min(reports.report_date) from reports
                where
                    reports.loan_id = dated.source_loan_id
                    and reports.report_date >= dated.posted_month
            ),
            (
                select min(days.report_date) from days
                where days.as_of_date = dated.as_of_date and days.report_date >= dated.posted_month
            ),
            dated.as_of_date
        ),
        null
    ) as report_date
from dated
where dated.posted_date <= dated.as_of_date
