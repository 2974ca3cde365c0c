"""Why a model could not be fitted."""


class FitError(ValueError):
    """The data cannot support the model. The message says why and what to change."""


class TooFewEventsError(FitError):
    """There are too few defaults, or too few loans without one, to estimate anything."""
