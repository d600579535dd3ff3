"""`python -m jcasd.daemon` is the `jcasd` command."""

from .main import main

main()
