import socket
import tempfile
from pathlib import Path

import pytest
import zmq

from jcasd.daemon.wire.addresses import bind
from jcasd.hw_profiles.reading.errors import InputError
from support.daemons import plain_socket


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "socket"


def test_an_ipc_path_never_replaces_a_users_file(path):
    path.write_text("notes")
    with plain_socket(zmq.PULL) as sock, pytest.raises(InputError, match="not a socket"):
        bind(sock, f"ipc://{path}", "key")
    assert path.read_text() == "notes"


def test_an_ipc_path_is_refused_while_it_is_served_and_free_once_abandoned(path):
    with plain_socket(zmq.PULL) as sock, plain_socket(zmq.PUSH) as sender:
        with socket.socket(socket.AF_UNIX) as owner:
            owner.bind(str(path))
            owner.listen()
            with pytest.raises(InputError, match=r"key: cannot bind .* already in use"):
                bind(sock, f"ipc://{path}", "key")
        bind(sock, f"ipc://{path}", "key")
        sender.connect(f"ipc://{path}")
        sender.send(b"through")
        assert sock.recv() == b"through"


def test_a_missing_folder_is_named(path):
    with plain_socket(zmq.PULL) as sock, pytest.raises(InputError, match="No such file"):
        bind(sock, f"ipc://{path}/below", "key")
