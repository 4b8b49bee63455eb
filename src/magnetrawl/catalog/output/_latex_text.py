"""Convert any text to ASCII LaTeX that needs no package."""

import re
import unicodedata

from magnetrawl.tables import plain_text

_IN_MATH = {"σ": r"\sigma", "α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "χ": r"\chi", "µ": r"\mu", "μ": r"\mu"}
_IN_MATH |= {"°": r"^\circ", "′": "'", "″": "''", "²": "^2", "³": "^3", "±": r"\pm", "×": r"\times"}
_IN_MATH |= {"≤": r"\le", "≥": r"\ge", "<": "<", ">": ">", "|": "|", "\\": r"\backslash", "{": r"\{", "}": r"\}"}
_ESCAPED = (
    {letter: f"${math}$" for letter, math in _IN_MATH.items()}
    | {letter: f"\\{letter}" for letter in "&%$#_"}
    | {"~": r"\~{}", "^": r"\^{}", '"': "''", "“": "``", "”": "''", "\u2018": "{`}", "\u2019": "'", "`": "{`}"}
    # At the start of a row, LaTeX would read these as arguments of the line break that ends the row before.
    | {letter: f"{{{letter}}}" for letter in "[]*"}
)
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030c": "v", "\u0327": "c"}


def _letter(letter: str) -> str:
    """Return the LaTeX of one character, or a question mark if LaTeX's own fonts lack it."""
    if letter in _ESCAPED:
        return _ESCAPED[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if not (base.isascii() and base.isprintable()):
        return "?"
    if base.isalpha() and marks and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return _ESCAPED.get(base, base)


def escaped(text: str) -> str:
    """Escape text so that LaTeX prints it unchanged. A letter that LaTeX's own fonts lack becomes a question mark."""
    # LaTeX would join consecutive hyphens into a dash, unless braces separate them.
    return re.sub("-(?=-)", "-{}", "".join(map(_letter, plain_text(text))))


def source_name(name: str) -> str:
    """Write a source's name, with a minus sign before its declination."""
    return re.sub(r"(?<=\d)-(?=\d)", "$-$", escaped(name))
