"""From the problem to the unrounded beam: closed forms, the climb, and the relaxation."""
