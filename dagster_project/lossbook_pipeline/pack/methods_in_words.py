"""What the model document says of each method. It holds no figure of any lender."""

PURPOSE = (
    "These models estimate what the lender's loans will lose over their remaining life. The "
    "estimate sets the modelled part of the allowance for credit losses, and of the reserve for "
    "unfunded commitments. Individual assessments, qualitative scores and overlays come on top "
    "of it at each close, and are not part of this approval."
)
COMMON = (
    "Each live loan is followed quarter by quarter to its maturity, under each economic scenario. "
    "A quarter's expected loss is the chance of default in it (PD), times what would then be owed "
    "(EAD), times the share of that which would be lost (LGD). The scenarios' losses are "
    "averaged by their weights, and scaled from principal to amortised cost. A guarantor's share "
    "is taken off, unless the basis says otherwise."
)
METHODS = {
    "industry": (
        "The programme has too few defaults for models of its own. It starts from what other "
        "lenders have lost on its type of loan, and from how those losses have followed "
        "unemployment and property prices. The lender's own defaults and losses move that level "
        "as far as their number warrants. Each loan's rating, arrears, age, credit score and "
        "collateral then raise or lower its risk."
    ),
    "history models": (
        "Logistic regressions on the lender's own reports give each loan's chance of falling "
        "behind, catching up, repaying or defaulting in the next period. They use the loan's "
        "state, age and terms, and the economy. A further model follows each default to a cure, "
        "a payoff or a charge-off, and gives the loss. The industry's experience supplies what "
        "the record cannot show, such as a slump that it has not seen."
    ),
    "tape models": (
        "Logistic regressions on the lender's own loans give each loan's yearly chance of default "
        "and of early repayment, from its age, its terms and the economy. Several are averaged. "
        "Regressions on past charge-offs give the loss. The industry's experience supplies what "
        "the record cannot show, such as a slump that it has not seen."
    ),
    "panel models": (
        "Logistic regressions on the lender's own reports give each line's chance of default at "
        "several distances ahead. A further model gives how much more it will have drawn by then. "
        "The loss is fitted on past charge-offs, or else stated in the settings."
    ),
    "remaining life": (
        "A yearly loss rate is applied to the balance that the loans are expected to have in each "
        "year of their remaining life. The rate is the lender's own, its peers' or a stated one."
    ),
}
TESTS = (
    "Each test fits the models on what was known at a past year-end, and scores them on the years "
    "that followed. A simple rule stands beside them. The AUC is the chance that a loan that "
    "defaulted had the higher PD: 0.5 is a coin toss. The yearly miss is the mean size of the log "
    "of predicted over actual defaults, so 0.2 is about a fifth too high or too low. The error is "
    "the root mean square. Lower is better for both."
)
PAST_RESERVES = (
    "At each past year-end, the models were fitted again and set a reserve on the loans then "
    "performing. Beside it are the same reserve had the economy that followed been known, and the "
    "loss that came."
)
LIMITS = (
    "An allowance is an expected loss. The loss of any one year can be far higher.",
    "No forecast of the economy is reliable beyond a year or two, and past ones missed 2008.",
    "Where the industry's experience decides a figure, the lender's own standards and markets may "
    "differ in ways that its record does not yet show.",
    "The models know only the columns in the files. They do not see a change in underwriting, a "
    "fraud or a local shock until it reaches the ratings or the arrears.",
    "Collateral is taken at the values given, moved by price indices. Guarantors are taken to pay.",
)
