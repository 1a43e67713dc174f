"""The broad kind of a plant, from whatever a file calls its technology or fuel."""

import re
from functools import cache

# The first that fits wins.
_PATTERNS = {
    "wind": r"wind|shore|^w[t23]$",
    "solar": r"solar|photovolt|pv|^csp$",
    "nuclear": r"nuclear|uran",
    "lignite": r"lignite|brown.?coal",
    "hard_coal": r"coal",
    "gas": r"(?<!bio)gas|[co]cgt|\bng\b",
    "oil": r"\boil|diesel",
}
KINDS = (*_PATTERNS, "other")


@cache
def kind_of(name: str) -> str:
    return next((kind for kind, pattern in _PATTERNS.items() if re.search(pattern, name, re.IGNORECASE)), "other")
