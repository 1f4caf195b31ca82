"""How much delay is too much? Start at `delay_margin`. The public function is in `parameters/any_delay`."""
