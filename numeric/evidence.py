"""How far a result can be trusted."""

from typing import Literal, TypeAlias

Evidence: TypeAlias = Literal["proved", "checked", "estimated"]
"""``proved``: exact or ball arithmetic throughout.

``checked``: floating point, and this answer was confirmed by a computation that shares no step with the first.

``estimated``: limited by the data or by a search; the result says what it assumed.
"""
