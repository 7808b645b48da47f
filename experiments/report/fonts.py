"""Finds installed fonts for the letters that Matplotlib's own lacks, such as those of Chinese, Japanese and Korean."""

import logging
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

MISSING_FONT_WARNING = (
    "No installed font has all the letters of your names, so the figures' files show boxes for some. For Chinese, "
    "Japanese or Korean, install Noto Sans CJK (fonts-noto-cjk on Debian and Ubuntu), and run the command again."
)


@cache
def _installed_fonts() -> list[str]:
    """List the system's fonts, regular sans-serif ones first. Matplotlib's list misses those installed later."""
    found = []
    for path in font_manager.findSystemFonts():
        with suppress(RuntimeError, OSError):
            font = FT2Font(path)
            if font.scalable and "lastresort" not in font.family_name.replace(" ", "").lower():
                found.append((font.style_name != "Regular", "Sans" not in font.family_name, path))
    return [path for *_, path in sorted(found)]


def _letters_in_font(path: str, letters: frozenset[str]) -> frozenset[str]:
    font = FT2Font(path)
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


@cache
def _families_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Choose greedily a few families that have these letters. Return them, and the letters that none has."""
    coverage, families = {path: _letters_in_font(path, letters) for path in _installed_fonts()}, []
    while coverage:
        path = max(coverage, key=lambda path: len(letters & coverage[path]))
        if not letters & coverage[path]:
            break
        with suppress(RuntimeError, NotImplementedError):  # a font of coloured pictures
            font_manager.fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
            letters -= coverage[path]
        del coverage[path]
    return families, letters


@cache
def _warn_once() -> None:
    logging.getLogger("mmal").warning(MISSING_FONT_WARNING)


def fonts_for(text: str) -> tuple[list[str], bool]:
    """Return the further families that this text needs, and whether every letter then has one."""
    letters = frozenset(filter(str.isprintable, text))
    if not (foreign := letters - _letters_in_font(font_manager.findfont(font_manager.FontProperties()), letters)):
        return [], True
    families, missing = _families_for(foreign)
    if missing:
        _warn_once()
    return families, not missing


def fit_fonts(figure: Figure) -> bool:
    """Give the figure's texts the fonts that they need, and return whether every letter has one."""
    texts = figure.findobj(Text)
    families, complete = fonts_for("".join(text.get_text() for text in texts))
    for text in texts if families else ():
        text.set_fontfamily([*rcParams["font.family"], *families])
    return complete
