"""A field's values on a grid in the plane, as a picture."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from msdash.core.arrays import Array
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, compact

#: A rectangle that is longer than this, against its width, is not drawn to scale.
_LONGEST = 3


@dataclass(frozen=True)
class Side:
    variable: str
    low: float
    high: float
    points: Array


@dataclass(frozen=True)
class Rectangle:
    x: Side
    y: Side
    #: Whether neighbours in a vector of values are neighbours in x.
    is_x_fastest: bool

    @classmethod
    def unit_square(cls, side: int) -> Self:
        """With so many interior points on each side, row by row."""
        points = np.arange(1, side + 1) / (side + 1)
        return cls(Side("x", 0, 1, points), Side("y", 0, 1, points), is_x_fastest=True)

    def rows(self, values: Any) -> Array:
        """With a row for each y and a column for each x. Of several fields it takes the first."""
        columns, rows = len(self.x.points), len(self.y.points)
        field = np.asarray(values)[: columns * rows]
        if self.is_x_fastest:
            return field.reshape(rows, columns, *field.shape[1:])
        return field.reshape(columns, rows, *field.shape[1:]).swapaxes(0, 1)

    def thinned(self, kept: slice) -> Self:
        x, y = (replace(side, points=side.points[kept]) for side in (self.x, self.y))
        return replace(self, x=x, y=y)

    def figure(self, heights: Array, title: str, when: str = "") -> Figure:
        """`heights` are `rows` between −1 and 1."""
        x, y = self.x, self.y
        hover = f"{x.variable} = %{{x:.3g}}, {y.variable} = %{{y:.3g}}<br>%{{z}}<extra></extra>"
        picture = plots.signed_picture(
            compact(x.points), compact(y.points), heights.tolist(), title, hovertemplate=hover
        )
        framed: Figure = {"constrain": "domain", "showgrid": False, "mirror": True}
        label = f"{x.variable}, {when}" if when else x.variable
        across = plots.axis(label, range=[x.low, x.high], constraintoward="right", **framed)
        if 1 / _LONGEST <= (x.high - x.low) / (y.high - y.low) <= _LONGEST:
            framed["scaleanchor"] = "x"
        return plots.figure(
            [picture], across, plots.axis(y.variable, range=[y.low, y.high], **framed)
        )
