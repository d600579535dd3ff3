"""The controller, which turns an estimate into a beam, and its SDP helpers."""
