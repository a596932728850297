"""A figure that can be saved, and that notebooks show inline."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Sequence

from zxcontract.drawing.panels import Panel
from zxcontract.errors import InputError

_FORMATS = ("png", "svg")


class Picture:
    """`figure` is the matplotlib Figure."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise InputError("pictures need matplotlib; install the plots extra, or pip install matplotlib") from None
        columns = min(len(panels), 2 if len(panels) == 4 else 3)
        rows = math.ceil(len(panels) / columns)
        self.figure = Figure(figsize=(5.2 * columns, 4.8 * rows), dpi=100, layout="constrained")
        for at, panel in enumerate(panels, 1):
            panel(self.figure.add_subplot(rows, columns, at))

    def save(self, path: str | os.PathLike[str]) -> None:
        name = os.fspath(path)
        format = name.rpartition(".")[2].lower()
        if format not in _FORMATS:
            raise InputError(f"the name of a picture must end in .png or .svg, not {name!r}")
        image = self._rendered(format)  # first, so that a failure to draw leaves an older file as it was
        try:
            with open(name, "wb") as file:
                file.write(image)
        except OSError as error:
            raise InputError(f"cannot write {name}: {error.strerror}") from None

    def _repr_png_(self) -> bytes:
        return self._rendered("png")

    def _rendered(self, format: str) -> bytes:
        image = io.BytesIO()
        self.figure.savefig(image, format=format)
        return image.getvalue()
