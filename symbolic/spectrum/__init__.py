"""Roots in ball arithmetic. Start at `balls` for proved counts; `refinement` gives roots to any precision."""
