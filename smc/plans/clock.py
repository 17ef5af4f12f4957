"""The time that a search has left."""

import time
from typing import Any

_NODES_PER_SECOND = 100


class Clock:
    """One that `is_repeatable` counts work instead, so that every machine finds the same plan."""

    def __init__(self, seconds: float, *, is_repeatable: bool = False, within: "Clock | None" = None) -> None:
        self._is_repeatable: bool = within._is_repeatable if within else is_repeatable
        self._charged: list[float] = within._charged if within else [0.0]
        self._end_s = self._now_s() + seconds

    def _now_s(self) -> float:
        return self._charged[0] if self._is_repeatable else time.monotonic()

    @property
    def left_s(self) -> float:
        return max(self._end_s - self._now_s(), 0.0)

    def part(self, share: float) -> "Clock":
        """That runs out after this share of what is left."""
        return Clock(share * self.left_s, within=self)

    def allowing(self, most_s: float = 1e9) -> dict[str, Any]:
        """HiGHS's options for one solve."""
        seconds = max(min(self.left_s, most_s), 0.01)
        self._charged[0] += seconds
        return (
            {"mip_max_nodes": int(1 + seconds * _NODES_PER_SECOND)} if self._is_repeatable else {"time_limit": seconds}
        )
