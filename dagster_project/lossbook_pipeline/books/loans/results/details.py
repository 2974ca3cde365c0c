"""What the accounts need to know of each term loan, beyond its risk."""

DETAILS = """
    select
        loan_id as line_id, program, vintage, loan_type, exposure_class, call_code, borrower_id,
        collateral_type, collateral_value, is_revolver, is_nonaccrual, is_modified,
        modification_date, modification_type, approval_date, maturity_date, undrawn_commitment,
        participation_sold, deferred_fees, premium, accrued_interest, kept_columns
    from marts.loans
"""
UNREPORTED = """
    select
        program,
        case
            when status = 'vanished' then 'vanished with no outcome'
            when loans.balance < 0 then 'credit balances raised to 0'
            else 'carried from an earlier report'
        end as step,
        if(loans.balance < 0, null, coalesce(censor_date, loans.balance_date)) as day,
        sum(if(status = 'vanished', -1, (loans.balance >= 0)::int)) as loans,
        sum((if(status = 'vanished', -1, 1) * abs(loans.balance))::decimal(38, 6))::double as amount
    from marts.loans join intermediate.int_loan_standings using (loan_id)
    where status = 'vanished' and loans.balance > 0
        or status = 'live' and (is_balance_carried or loans.balance < 0)
    group by all
"""
