"""Tables in a chip's beam memory, decoded by models of the chips."""

import numpy as np
import pytest

from jcasd.hw_profiles import InputError, load_front_end
from support.chips import board, clock_frames, powered_board
from support.profiles import load_text

HALVES = {"eder": 32, "adar1000": 60, "cn0566": 60}


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(("name", "half_size"), HALVES.items())
def test_every_entry_is_in_its_slot_and_the_other_half_is_untouched(name, half_size, full):
    front_end, entries = load_front_end(name), half_size if full else 3
    table_map, chips, single = (
        front_end.registers.table_map(entries),
        board(name),
        powered_board(name),
    )
    assert table_map.first_slots == (0, half_size)
    clock_frames(chips, table_map.power_up)
    chips.on_air = half_size
    size = (3, entries, front_end.elements)
    tables = np.random.default_rng(1).integers(len(front_end.state_codes), size=size)
    for half, states in zip((0, 1, 0), tables, strict=True):
        slots = range(half * half_size, half * half_size + entries)
        before = chips.stored()
        chips.clock(table_map.encode(states)[half])
        changed = {slot for (slot, _), _ in chips.stored().items() - before.items()}
        assert changed == set(slots)
        for slot, entry in zip(slots, states, strict=True):
            single.clock(front_end.write_encoder(entry, 0))
            assert (chips.weights(slot) == single.weights()).all()
        clock_frames(chips, table_map.select[half])
        assert (chips.weights() == chips.weights(slots[0])).all()


@pytest.mark.parametrize(("name", "half_size"), HALVES.items())
def test_a_table_that_does_not_fit_is_refused(name, half_size):
    with pytest.raises(
        InputError, match=f"has {half_size + 1} directions.* {name}.* {half_size} of"
    ):
        load_front_end(name).registers.table_map(half_size + 1)


def test_a_profile_with_frames_of_its_own_inherits_no_memory(tmp_path):
    receive = 'extends = "eder"\nregisters.burst.header = "0x1000 + 32*slot:13, 0:3"'
    assert load_text(tmp_path, receive).registers.table_map(1) is None
    upper = 'extends = "eder"\nregisters.memory = {first_slot = 40, slots = 21}'
    assert load_text(tmp_path, upper).registers.table_map(10).first_slots == (40, 50)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('select = ["0x0142:13, 0:19"]', "registers.memory.select: no frame carries slot"),
        ('burst.header = "0x0800:13, 0:3"', "registers.memory: no frame carries slot"),
        ('burst.each_element = "0:10, i:6"', "registers.memory: no frame carries q"),
        ("slots = 4000", "registers.memory.burst.header.* does not fit 13 bits"),
    ],
)
def test_a_faulty_memory_is_named(tmp_path, keys, cause):
    front_end = load_text(tmp_path, f'extends = "eder"\n[registers.memory]\n{keys}')
    with pytest.raises(InputError, match=cause):
        front_end.registers.table_map(2)
