"""The field's terms, each explained in the part of a page where it first stands."""

import re
from html import escape, unescape

# By term: how to find it, and what it means.
TERMS = {
    "Allowance": (r"[Aa]llowance", "what is set aside for the losses expected on today's loans"),
    "Provision": (r"[Pp]rovision", "a period's expense that brings the allowance to its new level"),
    "Coverage": (r"[Cc]overage", "the allowance as a share of the loans"),
    "Charge-off": (
        r"[Cc]harge-off",
        "a loss written off a loan; net charge-offs are less recoveries",
    ),
    "Default": (r"[Ii]n default", "usually 90 days late, or no longer accruing interest"),
    "Overlay": (r"[Oo]verlay", "an amount that management adds for what the models cannot see"),
    "Qualitative factors": (
        r"[Qq]ualitative|scorecard",
        "a scorecard that moves the allowance towards the severe scenario's",
    ),
    "CECL": (
        r"\bCECL",
        "the US accounting rule, which reserves for losses over each loan's whole life",
    ),
    "IFRS 9": (
        r"IFRS 9",
        "the international rule, which reserves for a year's defaults until a loan has worsened",
    ),
    "Stage": (
        r"\bStage\b|(By|between|its) stage",
        "under IFRS 9, 1 is performing, 2 has worsened and 3 is in default",
    ),
    "ECL": (r"\bECL", "expected credit loss"),
    "Vintage": (r"[Vv]intage", "the year in which a loan was made"),
    "Exposure": (r"[Ee]xposure", "the amount that is at risk"),
    "PD": (r"\bPDs?\b", "probability of default"),
    "LGD": (r"\bLGDs?\b", "loss given default, the share of the exposure that a default loses"),
    "EAD": (r"\bEAD\b", "exposure at default, what is owed when a loan defaults"),
    "Severe scenario": (
        r"[Ss]evere",
        "a slump as deep as the Federal Reserve's severely adverse one",
    ),
    "CET1 ratio": (r"CET1", "common equity as a share of assets weighted by their risk"),
    "Leverage ratio": (r"[Ll]everage ratio", "tier 1 capital as a share of all assets"),
    "IRB": (r"\bIRB", "Basel's formula for capital from a bank's own PDs and LGDs"),
    "VaR": (r"\bVaR", "value at risk; at 99%, the loss that one period in a hundred exceeds"),
    "ES": (r"\bES\b", "expected shortfall, the mean of the losses beyond the VaR"),
    "The tail": (r"[Tt]he tail", "the worst one in a hundred of the simulated years"),
    "Unconditional": (r"[Uu]nconditional", "over all the paths that the economy might take"),
    "Copula": (r"copula", "the rule that makes loans default together"),
    "Asset correlation": (
        r"[Aa]sset correlation",
        "how strongly borrowers' fortunes move together",
    ),
    "Tranche": (
        r"[Tt]ranche",
        "a slice of a pool, which loses only when the slices below are gone",
    ),
    "Roll rate": (
        r"[Rr]oll rate",
        "the share of loans that move from one state of arrears to another",
    ),
    "Out of time": (
        r"[Oo]ut of time",
        "tested on later years than those that the model was fitted to",
    ),
    "Champion": (r"[Cc]hampion", "the model, or mix of models, that makes the forecast"),
    "AUC": (
        r"\bAUC",
        "the chance that a bad case is ranked above a good one; 0.5 is a coin's toss",
    ),
    "ROC": (r"\bROC\b", "the curve of cases caught against false alarms"),
    "Gini": (r"\bGini", "twice the AUC, less 1"),
    "KS": (r"(Gini|AUC)\s+KS\b", "the widest gap between the scores of good and bad cases"),
    "Brier": (r"\bBrier", "the mean squared error of a probability; lower is better"),
    "RMSE": (r"\bRMSE", "the root of the mean squared error"),
    "MAE": (r"\bMAE\b", "the mean absolute error"),
    "R²": (r"R²", "the share of the variation that a model explains"),
    "PSI": (r"\bPSI\b|Stability index", "how far a distribution has shifted; over 0.25 is far"),
    "p-value": (r"p-value|Binomial p", "the chance of a gap this wide if the model were right"),
    "Log odds": (r"[Ll]og odds", "a scale of probability, on which 0.7 doubles a small chance"),
    "Precision": (r"[Pp]recision", "the share of alarms that were true"),
    "LASSO": (r"LASSO", "a regression that drops its weakest indicators"),
    "LEQ, CCF, EADF and AUF": (
        r"\b(LEQ|CCF|EADF|AUF)\b",
        "ratios of the EAD to an earlier balance or limit",
    ),
}
_TAG, _PART = re.compile(r"<[^>]*>"), re.compile(r"(?=<h2[ >])")


def terms_in(text: str) -> list[str]:
    return [term for term, (pattern, _) in TERMS.items() if re.search(pattern, text)]


def with_terms(body: str) -> str:
    """A note stands under each h2 whose part brings in a term. `body` is escaped already."""
    parts, seen = [], set()
    for part in _PART.split(body):
        new = [each for each in terms_in(unescape(_TAG.sub(" ", part))) if each not in seen]
        seen.update(new)
        told = " ".join(f"<dfn>{escape(term)}</dfn>: {escape(TERMS[term][1])}." for term in new)
        note = f'<p class="terms">{told}</p>' * bool(new)
        heading, end, rest = part.partition("</h2>")
        parts.append(f"{heading}{end}{note}{rest}" if end else part + note)
    return "".join(parts)
