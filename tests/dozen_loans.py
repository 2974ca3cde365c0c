"""The made-up files and settings of a very small lender."""

TAPE = """\
loan_id,program,approval_date,approved_amount,term_months,amortisation_months,balance,risk_rating,\
days_past_due,collateral_value,borrower_id
HOME,1-4 Family,2023-06-30,250000,360,360,245000,3,0,500000,A
CAR,Indirect auto,2024-03-31,30000,72,72,27000,3,0,,B
PASS,Investor CRE,2022-12-31,900000,120,300,860000,3,0,1700000,C
DOUBTFUL,Investor CRE,2022-12-31,900000,120,300,860000,8,85,600000,D
COVERED,Investor CRE,2019-12-31,900000,120,300,800000,7,150,2800000,E
SHORT,Investor CRE,2019-12-31,900000,120,300,800000,7,150,500000,F
FIRM1,Business,2023-12-31,500000,60,60,420000,4,0,,G
FIRM2,Business,2023-12-31,500000,60,60,420000,4,0,,G
FIRM3,Business,2023-12-31,500000,60,60,420000,6,0,,H
LEASE,Leases,2023-12-31,500000,60,60,420000,4,0,,I
WORSE,Worse leases,2023-12-31,500000,60,60,420000,4,0,,J
ODD,Plan 7,2023-12-31,500000,60,60,420000,4,0,,K
"""
POOL = "program,quarter_end,balance,charge_offs,recoveries,is_synthetic\n" + "".join(
    f"Worse leases,{year}-{day},20000000,150000,10000,true\n"
    for year in range(2020, 2025)
    for day in ("03-31", "06-30", "09-30", "12-31")
)
SETTINGS = """
[simulation]
paths = 10000
[capital]
common_equity = 1_200_000
assets = 9_000_000
income_before_provisions = 150_000
dividends = 40_000
[[limits]]
by = "borrower"
amount = 850_000
[[limits]]
by = "program"
among = ["leases", "Worse leases"]
loans_pct = 20
"""
