from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyoid.core.events import Event
from hyoid.core.matching import Counts, count_matches, match_events

events = st.lists(
    st.builds(lambda a, b: Event(a / 10, b / 10, "x"), st.integers(0, 20), st.integers(0, 8)),
    max_size=5,
)


def can_pair(a, b, tolerance):
    if tolerance is not None:
        return round(abs(a.onset - b.onset), 6) <= tolerance
    return a.onset == b.onset or (a.onset < b.offset and b.onset < a.offset)


@given(events, events, st.sampled_from([None, 0.0, 0.3]))
def test_equals_trying_every_assignment(reference, found, tolerance):
    def merit(pairs):
        return len(pairs), -round(
            sum(abs(reference[i].onset - found[j].onset) for i, j in pairs), 6
        )

    def allowed(pairs):
        real = [(i, j) for i, j in pairs if i < len(reference) and j < len(found)]
        return [(i, j) for i, j in real if can_pair(reference[i], found[j], tolerance)]

    pairs = match_events(reference, found, tolerance)
    assert allowed(pairs) == pairs
    assert len({i for i, _ in pairs}) == len({j for _, j in pairs}) == len(pairs)
    assert merit(pairs) == max(merit(allowed(enumerate(order))) for order in permutations(range(5)))


def test_one_long_detection_catches_one_event():
    swallows = [Event(onset, 1, "swallow") for onset in (10, 30, 50)]
    counts = count_matches(swallows, [Event(0, 60, "swallow")])
    assert counts == Counts(1, 0, 2)
    assert (counts.precision, counts.recall, counts.f1) == pytest.approx((1, 1 / 3, 0.5))
