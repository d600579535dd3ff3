"""A loop that takes the newest message and does nothing with it, so its skips are the machine's.

It prints its address. An empty message has it print its count of skips and start again.
"""

import zmq

if __name__ == "__main__":
    pull, skipped = zmq.Context().socket(zmq.PULL), 0
    pull.bind("tcp://127.0.0.1:*")
    print(pull.last_endpoint.decode(), flush=True)
    while True:
        if pull.recv():
            skipped += bool(pull.get(zmq.EVENTS))  # a newer one is already waiting
        else:
            print(skipped, flush=True)
            skipped = 0
