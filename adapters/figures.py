"""Numbers as people read them."""

import math


def figure(value: float, digits: int = 4) -> str:
    """A number to about `digits` significant digits, with no exponent unless it is tiny."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if abs(value) < 1e-4:
        return f"{value:.2e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
