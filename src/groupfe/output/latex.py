"""Plain text as LaTeX, for pdfLaTeX with the T1 font encoding."""

import unicodedata

SPECIAL = {
    **{character: "\\" + character for character in "_%&#${}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    # Braces keep these from being read as arguments of the \\ that ends the row above.
    **{character: "{" + character + "}" for character in "[]*"},
    "\u2212": "$-$",
    "†": r"\dag{}",
    "∞": r"$\infty$",
    "≠": r"$\neq$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
NATIVE = set("ßæÆøØœŒłŁđĐðÐþÞ€£¥°±§²³µ×÷·«»¿¡…\u0131\u2013\u2014\u2018\u2019\u201c\u201d")  # noqa: RUF001
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328",
        "`'^~=u.\"rHvdcck", strict=True)
)  # fmt: skip
SMALL_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho"
GREEK = f"{SMALL_GREEK} sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Pi Sigma Omega"
for _name in GREEK.split():
    _case = "SMALL" if _name.islower() else "CAPITAL"
    _letter = _name.upper().replace("LAMBDA", "LAMDA")
    SPECIAL[unicodedata.lookup(f"GREEK {_case} LETTER {_letter}")] = f"$\\{_name}$"


def escape(text: object, unicode: bool = False) -> str:
    """Any text, as LaTeX that prints it.

    A character that pdfLaTeX's fonts lack prints as its code. With `unicode` it stays as it is,
    for XeLaTeX or LuaLaTeX.
    """
    characters = unicodedata.normalize("NFC", str(text))
    return "".join(_character(one) or _foreign(one, unicode) for one in characters)


def needs_unicode(text: str) -> set[str]:
    """The characters of this text that pdfLaTeX cannot print."""
    return {one for one in set(unicodedata.normalize("NFC", text)) if not _character(one)}


def _foreign(character: str, unicode: bool) -> str:
    is_printable = unicodedata.category(character)[0] != "C"
    return character if unicode and is_printable else f"(U+{ord(character):04X})"


def _character(character: str) -> str:
    """Empty if pdfLaTeX cannot print it."""
    if character in SPECIAL:
        return SPECIAL[character]
    if character.isspace():
        return " "
    if " " < character < "\x7f" or character in NATIVE:
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if len(marks) == 1 and base.isascii() and base.isalpha() and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    return ""
