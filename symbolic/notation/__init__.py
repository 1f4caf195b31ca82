"""From what users write to exact values, and back.

Start at `inputs`, where every value enters. Text goes through `tokens` and `parser`, and comes out through
`plain_text` or `latex`.
"""
