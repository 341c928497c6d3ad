"""Fonts for users' words in scripts that Matplotlib's own font lacks."""

from collections.abc import Collection
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_OWN = "DejaVu Sans"


def foreign_characters(figure: Figure) -> set[str]:
    """The characters in a figure that Matplotlib's own font lacks."""
    characters = {
        character for text in figure.findobj(Text) for character in text.get_text() if not character.isascii()
    }
    return characters - _drawn_by(font_manager.findfont(_OWN), characters)


def fallbacks_for(characters: Collection[str]) -> tuple[list[str], set[str]]:
    """Installed families that have these characters, and the characters that none has."""
    families, missing = [], set(characters)
    if missing:
        _add_new_fonts()
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        # The Last Resort font has a box for every character.
        if missing and font.style == "normal" and not font.name.startswith("Last Resort"):
            drawn = _drawn_by(font.fname, missing)
            if drawn:
                families.append(font.name)
                missing -= drawn
    return families, missing


@cache
def _add_new_fonts() -> None:
    """Tell Matplotlib of the fonts that were installed after it made its list, which it never updates."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - known):
        # Some fonts, such as those of bitmaps, cannot be used.
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(file)


def use_fallbacks(figure: Figure) -> None:
    families, _ = fallbacks_for(foreign_characters(figure))
    if families:
        for text in figure.findobj(Text):
            text.set_fontfamily([_OWN, *families, "sans-serif"])


def _drawn_by(file: str, characters: Collection[str]) -> set[str]:
    with suppress(OSError, RuntimeError):
        font = font_manager.get_font(file)
        return {character for character in characters if font.get_char_index(ord(character))}
    return set()
