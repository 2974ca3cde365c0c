"""Fitted models as JSON. Loading one runs no code from it."""

import json

from pydantic import TypeAdapter

from lossbook.term_loans.models import LoanModels

FORMAT_VERSION = 3

_MODELS = TypeAdapter(LoanModels)


def models_to_json(models: LoanModels) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "models": _MODELS.dump_python(models)})


def models_from_json(text: str) -> LoanModels:
    stored = json.loads(text)
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"these models have format {stored['format_version']}, and this Lossbook knows "
            f"formats up to {FORMAT_VERSION}. Upgrade Lossbook"
        )
    return _MODELS.validate_python(stored["models"])
