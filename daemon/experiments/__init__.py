"""The paper's study, and the latency measurements behind `jcasd bench`."""
