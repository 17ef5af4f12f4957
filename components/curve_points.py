"""Time-current curves given as points."""

from pydantic import Field

from components.checked import Checked, Name, Positive


class CurvePoint(Checked):
    """One row of `curves.csv`: a device's time at a multiple of its pickup.

    A curve is straight between its points on log-log axes. It does not act below the first, and ends level.
    """

    curve: Name = Field(description="the name of the curve that the point belongs to")
    multiple: Positive = Field(description="the current over the device's pickup")
    time_s: Positive = Field(description="the time in seconds")
