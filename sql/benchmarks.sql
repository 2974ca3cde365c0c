-- How do each programme's coverage, charge-offs and severe loss stand beside other lenders'?
select
    book,
    program,
    measure,
    own,
    peers_low,
    peers_median,
    peers_high
from results.benchmarks
order by book, program, measure
