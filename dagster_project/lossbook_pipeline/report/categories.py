"""Fitting any number of ratings, scenarios or other categories into one readable chart."""

import polars as pl


def spread_out(
    rows: pl.DataFrame, category: str, size: pl.Expr, most: int
) -> tuple[pl.DataFrame, str]:
    """The rows of at most `most` categories, and words for the title if that leaves any out.

    The first category stays. The others are taken evenly, from the least `size` to the greatest.
    """
    sizes = rows.group_by(category, maintain_order=True).agg(size=size)
    if sizes.height <= most:
        return rows, ""
    ranked = sizes[1:].sort("size", maintain_order=True)[category]
    places = [round(at * (len(ranked) - 1) / (most - 2)) for at in range(most - 1)]
    shown = [sizes[category][0], *ranked.gather(places)]
    return rows.filter(pl.col(category).is_in(shown)), f", {most} of {sizes.height}"


def in_bands(ordered: list[str], most: int) -> dict[str, str]:
    """Each category's band of neighbours, which is named by its first and its last."""
    bands: dict[int, list[str]] = {}
    for at, name in enumerate(ordered):
        bands.setdefault(at * most // len(ordered), []).append(name)
    return {
        name: f"{band[0]} to {band[-1]}" if band[1:] else name
        for band in bands.values()
        for name in band
    }
