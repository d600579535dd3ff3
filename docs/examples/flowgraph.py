"""A GNU Radio flowgraph that streams 4 × 16 channel estimates to jcasd.

    jcasd run --config flowgraph.toml
    /usr/bin/python3 flowgraph.py    # once the daemon has logged "ready"

With --tags, every estimate also carries its own scan direction; give the daemon
--set sockets.gnuradio.tags=true.
"""

import argparse
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, zeromq

RECEIVERS, ELEMENTS = 4, 16
RATE_HZ = 200
LINK_DEG = np.linspace(-30, 30, 61)


def walking_user():
    """Stands in for a channel estimator: one path, as samples in [estimate, rx, tx] order."""
    towards_user = np.exp(1j * np.pi * np.outer(np.sin(np.radians(LINK_DEG)), np.arange(ELEMENTS)))
    return np.repeat(towards_user, RECEIVERS, axis=0).ravel()


def scan_tags():
    """Scan 40° to the side of the user."""
    key, source = pmt.intern("scan_deg"), pmt.intern("scanner")
    return [
        gr.tag_utils.python_to_tag((index, key, pmt.from_double(deg + 40), source))
        for index, deg in enumerate(LINK_DEG)
    ]


def main():
    parser = argparse.ArgumentParser(description="Stream channel estimates to jcasd.")
    parser.add_argument("--address", default="tcp://127.0.0.1:5550")
    parser.add_argument("--tags", action="store_true", help="send stream tags")
    parser.add_argument("--key", help="publish under this key, in place of pushing")
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()

    # The vector length is one whole estimate, so a message never ends in the middle of one.
    length, item = RECEIVERS * ELEMENTS, gr.sizeof_gr_complex
    tags = scan_tags() if options.tags else []
    source = blocks.vector_source_c(walking_user(), True, length, tags)
    throttle = blocks.throttle(item * length, RATE_HZ)
    throttle.set_max_noutput_items(4)
    if options.key:
        sink = zeromq.pub_sink(item, length, options.address, 100, options.tags, -1, options.key)
    else:
        sink = zeromq.push_sink(item, length, options.address, 100, options.tags)

    graph = gr.top_block()
    graph.connect(source, throttle, sink)
    graph.start()
    time.sleep(options.seconds)
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main()
