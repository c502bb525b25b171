"""Controls as ipywidgets: making one from a short description, and reading and checking values."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import ipywidgets
import numpy as np

from ... import _checks

Control: TypeAlias = ipywidgets.ValueWidget

_SYMBOLS = {"theta": "θ", "m0": "m₀"}


def require_ipywidgets_8() -> None:
    """A hosted kernel can have loaded its own ipywidgets before pip installed ours."""
    if int(ipywidgets.__version__.split(".")[0]) < 8:
        raise ImportError(
            f"The sliders need ipywidgets 8, but this kernel has loaded {ipywidgets.__version__}. "
            'Run %pip install "ipywidgets>=8", restart the kernel and reload the page. The solvers '
            "and their plots work without that."
        )


def control(name: str, spec: Any, default: Any = None) -> Control:
    """The control that a spec of `live` stands for, starting as near to `default` as it can."""
    label = _SYMBOLS.get(name, name.replace("_", " "))
    look: dict[str, Any] = {"description": label, "layout": {"width": "auto"}}
    look["style"] = {"description_width": "initial"}
    if isinstance(spec, ipywidgets.ValueWidget):
        spec.description = spec.description or label
        return spec
    if isinstance(spec, bool | np.bool_):
        return ipywidgets.Checkbox(bool(spec), indent=False, **look)
    if isinstance(spec, tuple) and len(spec) in (3, 4):
        return _slider(name, spec, default, look)
    if isinstance(spec, range) or (isinstance(spec, np.ndarray) and spec.ndim):
        spec = list(spec)
    if isinstance(spec, list) and spec:
        return _selection(list(zip(_labels(spec), spec, strict=True)), default, look)
    if isinstance(spec, dict) and spec:
        return _selection(list(spec.items()), default, look)
    raise TypeError(
        f"{name} must be (low, high, step), (low, high, step, start), a list, a dict, a bool "
        f"or an ipywidgets control, got {spec!r}"
    )


def _slider(name: str, spec: tuple[Any, ...], default: Any, look: dict[str, Any]) -> Control:
    low = _checks.number(f"the low end of {name}", spec[0])
    high = _checks.number(f"the high end of {name}", spec[1], low)
    step = _checks.positive(f"the step of {name}", spec[2])
    if len(spec) == 4:
        start = spec[3]
        _checks.number(f"the start of {name}", start, low, high)
    elif isinstance(default, numbers.Real):
        start = min(max(default, spec[0]), spec[1])
    else:
        start = spec[0]
    if all(isinstance(number, numbers.Integral) for number in (*spec, start)):
        return ipywidgets.IntSlider(int(start), int(low), int(high), int(step), **look)
    decimals = max(len(f"{number:.10f}".rstrip("0").split(".")[1]) for number in (step, start))
    ends = {"min": low, "max": high, "step": step}
    return ipywidgets.FloatSlider(float(start), readout_format=f".{decimals}f", **ends, **look)


@dataclass(eq=False)
class _Wrapped:
    """An option such as an array, for which == gives no single answer. ipywidgets needs one."""

    value: Any


def _unwrapped(option: Any) -> Any:
    return option.value if isinstance(option, _Wrapped) else option


def _selection(options: list[tuple[Any, Any]], default: Any, look: dict[str, Any]) -> Control:
    values = [value for _, value in options]
    start = _index(values, default) or 0
    if all(isinstance(value, numbers.Real) for value in values):
        return ipywidgets.SelectionSlider(options=options, value=values[start], **look)
    try:
        for a, b in product(values, repeat=2):
            bool(a == b)
    except ValueError:
        options = [(label, _Wrapped(value)) for label, value in options]
    return ipywidgets.Dropdown(options=options, value=options[start][1], **look)


def _labels(values: list[Any]) -> list[str]:
    """A label for each value. ipywidgets would mix up two values that had the same one."""
    labels = [_label(value) for value in values]
    return [f"{x} (no. {n})" if labels.count(x) > 1 else x for n, x in enumerate(labels, 1)]


def _label(value: Any) -> str:
    """A float without its rounding error, and an array in brief."""
    if isinstance(value, float | np.floating):
        return str(float(f"{value:.6g}"))
    if isinstance(value, np.ndarray):
        return np.array2string(value.ravel(), precision=3, threshold=4, edgeitems=2)
    return str(value)


def _equal(a: Any, b: Any) -> bool:
    """Whether two options are the same. For arrays and tables, == gives no single answer."""
    if a is b:
        return True
    if hasattr(a, "__array__") or hasattr(b, "__array__"):
        return np.array_equal(a, b)
    try:
        return bool(a == b)
    except ValueError:  # containers of arrays
        return False


def _index(values: list[Any], value: Any) -> int | None:
    return next((n for n, each in enumerate(values) if _equal(_unwrapped(each), value)), None)


def _offers_a_choice(control: Control) -> bool:
    return control.has_trait("index")


def _options(control: Control) -> list[tuple[str, Any]]:
    """Each label and value of a control that offers a choice."""
    options = control.options.items() if isinstance(control.options, Mapping) else control.options
    pairs = (x if isinstance(x, tuple) and len(x) == 2 else (x, x) for x in options)
    return [(str(label), value) for label, value in pairs]


def _rounded(value: Any) -> Any:
    """A float without its rounding error: a slider gives 0.35000000000000003 for 0.35."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def value_of(control: Control) -> Any:
    """An option exactly as it was given, and any other number without the browser's rounding."""
    return _unwrapped(control.value) if _offers_a_choice(control) else _rounded(control.value)


def text_of(control: Control) -> str:
    """The value as the control shows it."""
    if _offers_a_choice(control) and isinstance(control.index, int):
        return _options(control)[control.index][0]
    return str(value_of(control))


def synced_trait(control: Control) -> str:
    """The trait by which the browser knows the control's position."""
    return "index" if _offers_a_choice(control) else "value"


def position_of(control: Control) -> Any:
    """The control's position as the browser knows it."""
    return control.get_state(synced_trait(control))[synced_trait(control)]


def position_for(control: Control, value: Any) -> Any:
    """The position at which a slider, a checkbox or a menu has this value."""
    if _offers_a_choice(control):
        return _index([each for _, each in _options(control)], value)
    return value


def checked_value(name: str, control: Control, value: Any) -> Any:
    """The value, if the control can take it: a slider would silently move to its nearest end."""
    if _offers_a_choice(control):
        if not isinstance(control.index, int | None):  # several can be chosen at once
            return value
        allowed = [each for _, each in _options(control)]
        index = _index(allowed, value)
        if index is None and isinstance(value, float):  # as 0.3, in np.arange(0, 1, 0.1)
            index = _index([_rounded(each) for each in allowed], value)
        if index is None:
            listed = ", ".join(_label(_unwrapped(each)) for each in allowed)
            raise ValueError(f"{name} must be one of {listed}, got {value!r}")
        return allowed[index]
    if isinstance(control.value, bool):
        if value not in (True, False):
            raise TypeError(f"{name} must be True or False, got {value!r}")
        return bool(value)
    if isinstance(control.value, int | float) and control.has_trait("min"):
        low, high = control.min, control.max
        if control.has_trait("base"):  # a logarithmic slider, whose ends are exponents
            low, high = control.base**low * (1 - 1e-12), control.base**high * (1 + 1e-12)
        if type(control.value) is int:
            return _checks.integer(name, value, low, high)
        return _rounded(_checks.number(name, value, low, high))
    return value


def close_with_parts(widget: ipywidgets.Widget) -> None:
    """Close a widget with its layout and style, which ipywidgets would keep for ever."""
    for part in (getattr(widget, "layout", None), getattr(widget, "style", None), widget):
        if part is not None:
            part.close()
