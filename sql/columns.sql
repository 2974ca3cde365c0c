-- Which tables are there, and what does each column mean?
select
    schema_name || '.' || table_name as table_name,
    column_name,
    data_type,
    comment as description
from duckdb_columns()
where schema_name in ('marts', 'results', 'audit')
order by schema_name, table_name, column_index
