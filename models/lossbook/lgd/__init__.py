"""Loss given default."""

from lossbook.lgd.fractional import FractionalLogit, LgdFit

__all__ = ["FractionalLogit", "LgdFit"]
