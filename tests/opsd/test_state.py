from opsd.state import State, advance


def test_a_step_counts_hours_on_and_off_and_the_energy_spent():
    before = State({"a": 2, "b": 2, "c": 0, "d": 2}, {"lake": 9}, {"a": 5}, {"a": 3, "b": 3})
    after = advance(before, 0.5, {"a": 4, "b": 0, "c": 1, "d": 2, "e": 2}, {"lake": 8})
    assert after.hours == {"a": 3.5, "b": 0.5, "c": 0.5}  # d and e: long enough
    assert after.spent_mwh == {"a": 7, "b": 0, "c": 0.5, "d": 1, "e": 1}
    assert after.soc_mwh == {"lake": 8}
    assert after.next_day() == State(after.output_mw, after.soc_mwh, {}, after.hours)


def test_short_steps_add_up_to_whole_hours():
    state = State({"a": 0})
    for _ in range(36):
        state = advance(state, 5 / 60, {"a": 1}, {})
    assert state.hours == {"a": 3}


def test_a_reading_that_starts_or_stops_a_unit_resets_its_hours():
    planned = State({"a": 2, "b": 0, "c": 2}, hours={"a": 5, "b": 5, "c": 5})
    seen = planned.overlaid(State({"a": 0, "b": 1, "c": 3}))
    assert seen.hours == {"a": 0, "b": 0, "c": 5}
