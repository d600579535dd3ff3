"""The mathematics: arrays in, arrays out. Internal; programs use `jcasd.daemon.Controller`."""
