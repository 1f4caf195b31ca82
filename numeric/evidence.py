"""How far a result can be trusted."""

from typing import Literal, TypeAlias

Evidence: TypeAlias = Literal["proved", "checked", "estimated"]
"""``proved``: exact or ball arithmetic throughout.

``checked``: floating point, confirmed by a second, independent computation.

``estimated``: limited by the data; the result says what it assumed.
"""
