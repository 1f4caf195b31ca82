"""Roots followed along one parameter. Start with `tracing`, which joins the samples of `window` into branches."""
