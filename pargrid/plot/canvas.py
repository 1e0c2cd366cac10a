"""The figure that every plot starts from."""

import io
import textwrap

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """Shows itself in a notebook, without pyplot's global state."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float, title: str, footnote: str = "") -> Figure:
    """Inches. Text is set as it stands, since it may be a user's and hold dollar signs."""
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    figure.suptitle(textwrap.fill(title, int(width * 11)), fontsize=11, parse_math=False)
    if footnote:
        wrapped = "\n".join(
            textwrap.fill(line, int(width * 18), break_on_hyphens=False) for line in footnote.splitlines()
        )
        figure.supxlabel(wrapped, fontsize=7, color="0.3", parse_math=False)
    return figure
