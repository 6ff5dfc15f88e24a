"""Numbers as a sentence gives them."""


def probability(p: float) -> str:
    """A share of draws in words that never claim certainty."""
    return "over 0.99" if p > 0.99 else "under 0.01" if p < 0.01 else f"{p:.2f}"


def size(number: float) -> str:
    if 0 < number < 0.001:
        return "less than 0.001"
    return f"{number:,.0f}" if 100 <= number < 1e9 else f"{number:.3g}"
