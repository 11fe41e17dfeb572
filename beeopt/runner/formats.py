"""A value as text for an input deck."""

import re

from beeopt.errors import InvalidInputError, shown

_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?([0-9]*)")
_TOO_LARGE = re.compile(r"[0-9]{4}")


def formatted(value: object, form: str) -> str:
    """`form` is a format specification of Python. Its width is also the most that is allowed."""
    if isinstance(value, bool):
        value = int(value) if form.endswith("d") else str(value).lower()
    elif isinstance(value, float) and value.is_integer() and form.endswith("d"):
        value = int(value)  # a formula is a real number, even where it counts
    width = _WIDTH.match(form)
    assert width is not None
    try:
        if _TOO_LARGE.search(form):
            raise ValueError("the width and the precision go up to 999")
        if isinstance(value, float) and re.fullmatch("[1-9][0-9]*", form):
            text = _fitted(value, int(form)).rjust(int(form))
        else:
            text = format(value, form)
    except (ValueError, OverflowError) as error:
        raise InvalidInputError(f"{shown(form)} cannot format {shown(value)}: {error}") from None
    if len(text) > (int(width[1] or 0) or len(text)):
        raise InvalidInputError(f"{shown(text)} does not fit in {int(width[1])} characters")
    return text


def _fitted(value: float, width: int) -> str:
    """The nearest text that fits. It has a point, without which Fortran would imply decimals."""
    forms = [repr(value)] if "." in repr(value) else []
    for digits in range(min(width, 30)):
        mantissa, _, exponent = f"{value:#.{digits}e}".partition("e")
        forms += [f"{value:#.{digits}f}", f"{mantissa}e{int(exponent)}"]
    forms += [re.sub(r"^(-?)0(?=\.\d)", r"\1", form) for form in forms]
    fitting = [form for form in forms if len(form) <= width and (float(form) or not value)]
    return min(fitting, key=lambda form: abs(float(form) - value), default=repr(value))
