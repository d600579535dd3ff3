"""A radio in ten lines: python radio.py [ESTIMATES_ADDRESS BEAMS_ADDRESS]"""

import sys

import msgpack
import numpy as np
import zmq

addresses = sys.argv[1:] or ["tcp://127.0.0.1:5550", "tcp://127.0.0.1:5551"]
estimates, beams = zmq.Context.instance().socket(zmq.PUSH), zmq.Context.instance().socket(zmq.SUB)
estimates.connect(addresses[0])
beams.connect(addresses[1])
beams.subscribe(b"")
for seq, deg in enumerate(range(-30, 31, 3)):  # one path, and a user who walks
    h = np.exp(1j * np.pi * np.arange(16) * np.sin(np.radians(deg))).astype("<c8")
    estimates.send(msgpack.packb({"seq": seq, "shape": h.shape, "h": h.tobytes()}))
    if beams.poll(1000):  # a beam sent before the subscription arrives is missed
        print(msgpack.unpackb(beams.recv()))
