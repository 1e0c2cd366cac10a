"""One small font for all of an atlas's maps.

Matplotlib cuts its whole font down anew for each PDF, which takes longer than drawing the map. From a font that has
been cut down once, it takes a tenth of that.
"""

import string
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text

_USUAL = string.printable + "\u00b0\u00b2\u00b9\u207b\u2212"


class SmallFont:
    def __init__(self, folder: Path) -> None:
        self._folder, self._letters = folder, set[str]()

    def apply_to(self, texts: list[Text]) -> None:
        letters = self._letters.union(_USUAL, *(text.get_text() for text in texts))
        path = self._folder / f"{len(letters)}.ttf"
        if letters != self._letters:
            # The tables that place accents and shape other scripts are the slow part, and plain letters do without.
            shaping = ["GSUB", "GPOS", "GDEF"] if letters == set(_USUAL) else []
            cutter = subset.Subsetter(
                subset.Options(drop_tables=["FFTM", "MATH", *shaping], glyph_names=True, legacy_kern=True)
            )
            cutter.populate(text="".join(letters))
            with TTFont(findfont(FontProperties()), fontNumber=0) as font:
                cutter.subset(font)
                font.save(path)
            self._letters = letters
        for text in texts:
            text.get_fontproperties().set_file(path)
