"""What a direction is. This file loads no library, so any command can afford it."""

Direction = tuple[float, float]  # azimuth and elevation in degrees, from broadside
MOST_DEG = 90  # either angle, either way


def direction_text(az_deg: float, el_deg: float) -> str:
    return f"{az_deg:g}°" + (f" at elevation {el_deg:g}°" if el_deg else "")
