"""The floor under any daemon's round trip: a process that publishes whatever it pulls."""

import sys

import zmq


def echo(estimates: str, beams: str) -> None:
    context = zmq.Context()
    pull, publish = context.socket(zmq.PULL), context.socket(zmq.PUB)
    pull.bind(estimates)
    publish.bind(beams)
    while True:
        publish.send(pull.recv())


if __name__ == "__main__":
    echo(*sys.argv[1:])
