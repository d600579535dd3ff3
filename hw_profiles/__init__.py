"""Front ends: profile files, code tables, calibration and register encoders."""
