"""What a direction is. This file loads no library, so any command can afford it."""

Direction = tuple[float, float]  # azimuth and elevation in degrees, from broadside
MOST_DEG = 90  # either angle, either way
