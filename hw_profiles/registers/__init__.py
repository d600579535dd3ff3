"""A profile's frames, and the encoders that fill them."""
