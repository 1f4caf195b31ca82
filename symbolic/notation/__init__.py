"""From what users write to exact values, and back.

Start at `inputs`, where every value enters. Text goes through `tokens` and `parser`, and comes out through
`plain_text` or `latex`.

Equations in time enter at `in_time`. Their tokens are tidied by `time_marks`, `time_names` and `time_products`, and
read by `time_parser`, which shares `grammar` with `parser`. `time_algebra` builds the `signals`.
"""
