"""A log or a recording, through the controller."""
