"""Small profile files for tests."""

import numpy as np

from jcasd.hw_profiles import load_front_end


def array_of(elements):
    return f"[array]\nelements = {elements}\nspacing = 0.5\n"


def load_text(folder, text, **options):
    path = folder / "board.toml"
    path.write_text(text)
    return load_front_end(path, **options)


def state_of(front_end, **codes):
    wanted = [codes[field] for field in front_end.fields]
    (state,) = np.flatnonzero((front_end.state_codes == wanted).all(axis=1))
    return state


def response(front_end, element=0, **codes):
    table = front_end.tables[front_end.table_of[element]]
    return front_end.factors[element] * table[state_of(front_end, **codes)]


def phasor(gain_db, phase_deg):
    return 10 ** (np.asarray(gain_db) / 20) * np.exp(1j * np.radians(phase_deg))
