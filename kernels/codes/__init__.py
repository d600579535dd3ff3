"""From the unrounded beam to the front end's codes: states, rounding and mending."""
