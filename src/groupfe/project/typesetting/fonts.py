"""Find a font that has the letters of a text in any script."""

import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path

from groupfe.errors import listing

# Serif faces first. matplotlib brings STIX and DejaVu, which cover Cyrillic, Greek and Vietnamese.
PREFERRED = ("cmunrm", "STIXGeneral", "DejaVuSerif", "NotoSerif-Regular", "NotoSerifCJK-Regular")
STYLES = {"BoldFont": ("Bold", "Bol"), "ItalicFont": ("Italic",)}


def font_with(characters: Collection[str]) -> Path | None:
    """One font with all these characters, and with the Latin alphabet."""
    wanted = {ord(character) for character in (*characters, *"Aaz09(%")}
    return next((path for path in _candidates() if wanted <= code_points(path)), None)


@cache
def _candidates() -> list[Path]:
    from matplotlib import font_manager, get_data_path

    bundled = Path(get_data_path(), "fonts", "ttf").glob("*.ttf")
    found = {*bundled, *map(Path, font_manager.findSystemFonts())}

    def rank(path: Path) -> tuple:
        is_styled = any(word in path.stem for word in ("Bol", "Ital", "Obli", "Mono", "Light"))
        return (*PREFERRED, path.stem).index(path.stem), is_styled, path.name

    return sorted(found, key=rank)


@cache
def code_points(font: Path) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(str(font)).get_charmap())
    return frozenset()


def with_styles(font: Path) -> dict[str, Path]:
    """The bold and italic faces beside a font, by fontspec's names for them."""
    if font.stat().st_size > 10 * 2**20:  # a Chinese font, of which an upload has room for one
        return {}
    family = font.stem.removesuffix("-Regular")
    faces = {
        option: face
        for option, endings in STYLES.items()
        for ending in endings
        for joint in ("-", "")
        if (face := font.with_stem(family + joint + ending)).exists()
    }
    return {option: face for option, face in faces.items() if code_points(face) >= _letters(font)}


def _letters(font: Path) -> set[int]:
    return {
        point for point in code_points(font) if 0x400 <= point < 0x450 or 0x1EA0 <= point < 0x1EFA
    }


def no_font_for(characters: Collection[str]) -> str:
    lacking = [one for one in sorted(characters) if not font_with(one)] or sorted(characters)
    named = listing((f"{one} ({unicodedata.name(one, 'unnamed').lower()})" for one in lacking), 3)
    return (
        f"no font on this machine has all the characters of the text, such as {named}. Install "
        "one; on Debian or Ubuntu, fonts-noto-cjk and fonts-noto-core cover most scripts"
    )
