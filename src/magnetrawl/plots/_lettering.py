"""The last step of every figure: typeset its symbols and, for a journal, break long texts into lines.

`is_printed()` is true when a figure is drawn for a journal and not a screen.
"""

import re
import textwrap
from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.text import Text

from magnetrawl.plots._widths import is_printed

_FORMULAE = {
    "E_peak": r"E_\mathrm{peak}",
    "T90": "T_{90}",
    "kT": "kT",
    "kT_cool": r"kT_\mathrm{cool}",
    "kT_hot": r"kT_\mathrm{hot}",
    "f_cool": r"f_\mathrm{cool}",
    "p_astro": r"p_\mathrm{astro}",
    "p_src": r"p_\mathrm{src}",
    "νFν": r"\nu F_\nu",
}
"""The TeX for each symbol, by the plain text in which labels are written."""
_SYMBOL = re.compile(rf"\b({'|'.join(_FORMULAE)})\b")
_SYMBOL_OF_PARAMETER = {
    "epeak": "E_peak",
    "alpha": "α",
    "beta": "β",
    "kt": "kT",
    "kt_cool": "kT_cool",
    "kt_hot": "kT_hot",
    "frac_cool": "f_cool",
}
_MIN_LINE_LENGTH = 10
"""A text is not wrapped into lines of this many characters or fewer."""
_UNBROKEN = re.compile(r"\([^()]{1,22}\)| (keV|ms|UTC)\b")
"""Matches text in which no line may break: a short bracket such as a unit, or the space between a number and its unit.
"""


def symbol(parameter: str) -> str:
    """Return the symbol under which figures show a parameter of a photon model.

    Parameters
    ----------
    parameter
        The parameter's name, such as `epeak`.

    Returns
    -------
    str
        Its symbol, such as `E_peak`, or the name itself if it has no symbol.
    """
    return _SYMBOL_OF_PARAMETER.get(parameter, parameter)


def _labels(figure: Figure) -> Iterator[tuple[Text, float]]:
    """Yield the titles, the axis labels and the figure's own texts, each with the length in pixels available to it."""
    for text in (*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())):
        yield text, figure.bbox.height if text.get_rotation() else 0.9 * figure.bbox.width
    for axes in figure.axes:
        box = axes.bbox
        # A centred text may reach beyond its axes, but not beyond the figure.
        middle = box.x0 + box.width / 2
        centred = min(1.15 * box.width, 2 * middle, 2 * (figure.bbox.width - middle))
        for child in axes.get_children():
            if isinstance(child, Text) and child not in axes.texts:
                yield child, centred if child is axes.title else box.width
        yield axes.xaxis.label, centred
        yield axes.yaxis.label, 1.08 * box.height if axes.yaxis.label.get_rotation() else figure.bbox.width


def _break_lines(text: Text, room: float) -> None:
    """Wrap a text into ever shorter lines, until it is no longer than `room` pixels."""
    lines = text.get_text().splitlines()
    longest = max(map(len, lines), default=0)
    for length in range(longest - 1, _MIN_LINE_LENGTH, -1):
        box = text.get_window_extent()
        if (box.height if text.get_rotation() else box.width) <= room:
            return
        # Spaces at which no line may break are replaced by zero bytes while the text is wrapped.
        whole = (_UNBROKEN.sub(lambda unit: unit[0].replace(" ", "\0"), line) for line in lines)
        broken = (textwrap.fill(line, length, break_long_words=False, break_on_hyphens=False) for line in whole)
        text.set_text("\n".join(broken).replace("\0", " "))


def finish(figure: Figure) -> None:
    """Typeset symbols such as E_peak and T90. For a journal, first wrap each text that is too long for its space.

    Parameters
    ----------
    figure
        A figure on which everything has been drawn.
    """
    if is_printed():
        figure.draw_without_rendering()
        for text, room in list(_labels(figure)):
            _break_lines(text, room)
    legends = filter(None, (axes.get_legend() for axes in figure.axes))
    for text in (*(text for text, _ in _labels(figure)), *(text for legend in legends for text in legend.get_texts())):
        # The figures' style turns formulae off. They are turned on only for a text with a symbol, with its own `$`
        # escaped.
        if not text.get_parse_math() and _SYMBOL.search(plain := text.get_text()):
            text.set_text(_SYMBOL.sub(lambda found: f"${_FORMULAE[found[0]]}$", plain.replace("$", r"\$")))
            text.set_parse_math(True)
