"""Work with probes away from the packet loop: designing them, and calibrating through them."""
