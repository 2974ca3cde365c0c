"""The call report's items for each type of loan: its balance, charge-offs and recoveries."""

ITEM = "by_loan_type"
# Each is a sum of codes, or the first of several sums that a bank has filed.
CODES = {
    "commercial_and_industrial": ("1766|1763 1764", "4638|4645 4646", "4608|4617 4618"),
    "commercial_real_estate": ("F160 F161", "C895 C897", "C896 C898"),
    "construction": ("F158 F159", "C891 C893", "C892 C894"),
    "multifamily": ("1460", "3588", "3589"),
    "residential_real_estate": ("5367", "C234", "C217"),
    "home_equity": ("1797 5368", "5411 C235", "5412 C218"),
    "credit_cards": ("B538", "B514", "B515"),
    "auto": ("K137", "K129", "K133"),
    "other_consumer": ("B539 K207", "K205", "K206"),
    "leases": ("2165", "4266|F185 C880", "4267|F187 F188"),
    "farmland": ("1420", "3584", "3585"),
    "agricultural": ("1590", "4655", "4665"),
}
EVERY_CODE = {
    code for own in CODES.values() for each in own for code in each.replace("|", " ").split()
}
