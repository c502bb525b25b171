"""Numbers and lists as the explorer writes them in its sentences."""

from collections.abc import Sequence

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def rounded(number: float, digits: int = 2) -> str:
    """A positive number to so many digits, as in 0.7, 4000 and 1.4×10⁴."""
    mantissa, power = f"{number:.{digits - 1}e}".split("e")
    if -3 < int(power) < 4:
        return f"{float(f'{mantissa}e{power}'):g}"
    return f"{float(mantissa):g}×{power_of_ten(int(power))}".removeprefix("1×")


def signed(value: float, decimals: int = 2) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−")


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def size_text(difference: float) -> str:
    """A difference in m or E, as in 0.20 and 0.004. It is never written as zero."""
    return f"{difference:.2f}" if difference >= 0.095 else f"{max(difference, 0.001):.3f}"


def time_text(t: float) -> str:
    """The time of the slider, with the digits that web/explorer/clock.js gives it."""
    return rounded(t, 3 if t < 1000 else 4 if t < 10_000 else 2)
