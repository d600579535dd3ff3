"""Users' text, sheets, TOML and pickles, and the errors that name a place in them."""
