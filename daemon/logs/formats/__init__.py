"""One reader a format. Each has `read(path, reading, opened) -> Contents`; `detect` lists them."""
