"""R's conversions between text, numbers and booleans. irace's choices are text, so its conditions rely on them."""

import re
from decimal import Decimal
from typing import Any

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
R_BOOLEANS = dict.fromkeys(("TRUE", "true", "True", "T"), True) | dict.fromkeys(("FALSE", "false", "False", "F"), False)


def parse_r_number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text.strip()) else None


def format_decimal(number: float) -> str:
    """Format a number with 15 significant digits and no exponent, as irace passes it to a program."""
    return str(number) if isinstance(number, int) else f"{Decimal(f'{number + 0.0:.15g}'):f}"


def r_as_character(value: Any) -> str:
    """Convert a value like R's `as.character`, which uses an exponent if that is shorter: 0.0001 becomes 1e-04."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    digits, _, exponent = f"{value:.14e}".partition("e")
    if not exponent:
        return digits.capitalize()
    return min(format_decimal(value), f"{digits.rstrip('0').rstrip('.')}e{exponent}", key=len)
