import os
import signal

from hypothesis import HealthCheck, settings

# Test matrices are tiny, and the workers already use every core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# A shell starts a background job with SIGINT ignored, and our commands would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
