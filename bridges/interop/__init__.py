"""Models of other libraries. They enter by `from_libraries`, and leave by `to_control`."""
