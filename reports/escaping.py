"""Users' text, made harmless for each format that it is written to."""

import html
import re
import unicodedata

# Apostrophes already in front of a formula get one more, so that the escape can be undone.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_MARKDOWN = re.compile(r"[\\`*_\[\]|$~#@]|:(?=//)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d+(?=[.)])|(?=[-+]))([-+.)])(?=[\s-]|$)")

# pdfLaTeX stops at a character that it has no font for, so there the code point stands in for it.
LATEX_MACRO = r"\providecommand{\reportchar}[2]{\ifdefined\Umathcode#2\else{[U+#1]}\fi}"
_LATEX = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # In braces, so that they neither continue the \\ of the line above nor form a ligature.
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}",
    '"': r"\texttt{\char34}", "<": "$<$", ">": "$>$", "±": r"$\pm$", "×": r"$\times$", "−": "$-$",
    "–": r"\textendash{}", "…": r"\dots{}", "’": "'", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}",
    "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}", "∞": r"$\infty$",
}  # fmt: skip
_LATEX_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip


def spreadsheet_text(text: str) -> str:
    """`text` behind an apostrophe, if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_text(text: str) -> str:
    """The inverse of `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def one_line(text: str) -> str:
    """`text` with single spaces for its line breaks, and without codes that steer a terminal or a page."""
    return "".join("\ufffd" if _is_control(char) else char for char in " ".join(text.split()))


def _is_control(char: str) -> bool:
    overrides_direction = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
    return overrides_direction or char in "\ufffe\uffff" or unicodedata.category(char) in ("Cc", "Cs")


def markdown_text(text: str) -> str:
    """`text` for a heading, a paragraph or a table cell of GitHub's Markdown."""
    escaped = _MARKDOWN.sub(r"\\\g<0>", one_line(text))
    escaped = _LIST_MARK.sub(r"\1\\\2", escaped)
    return html.escape(escaped, quote=False)


def latex_text(text: str) -> str:
    """`text` for any LaTeX engine and font encoding. It may use the macro that `LATEX_MACRO` defines."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", one_line(text))))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def _latex_character(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if char.isascii():
        return char
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[accents[0]]}{{{letter}}}"
    return f"\\reportchar{{{ord(char):04X}}}{{{char}}}"
