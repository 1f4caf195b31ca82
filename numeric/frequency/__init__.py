"""Loops on the imaginary axis, from a model or from measured data.

Start at `loop_gain`, in which `crossovers` finds the margins. `measured_loop` does the same from data.
"""
