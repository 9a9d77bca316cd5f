from contextlib import contextmanager

import pytest

from hyoid.acquire.recorder import Source
from hyoid.acquire.recorder.link import Link
from support.streams import outside_outlet, unique, wait_for


@contextmanager
def linked(name):
    link = Link(Source(name, f"name='{name}'"), set())
    try:
        wait_for(lambda: link.connections)
        yield link
    finally:
        link.close()
        link.wait_closed()


def push_until_heard(outlet, link, value):
    def heard():
        outlet.push_sample([value])
        return (block := link.pull()) and value in block[1]

    wait_for(heard)


@pytest.mark.parametrize("ids", [("a", "a"), ("a", "b"), ("", "")], ids=["same", "new", "none"])
def test_an_outside_program_is_followed_across_a_restart_whatever_its_source_id(ids):
    name = unique()
    outlet = outside_outlet(name, "EMG", source_id=ids[0] and name + ids[0])
    with linked(name) as link:
        outlet.push_sample([1])
        wait_for(lambda: link._inlets[0]._inlet.samples_available())
        del outlet
        outlet = outside_outlet(name, "EMG", source_id=ids[1] and name + ids[1])
        wait_for(lambda: link.connections == 2)
        assert link.pull()[1].tolist() == [[1]]
        push_until_heard(outlet, link, 2)


def test_a_restart_at_another_rate_is_reported():
    name = unique()
    outlet = outside_outlet(name, "EMG", rate=100, source_id=name)
    with linked(name) as link:
        del outlet
        outlet = outside_outlet(name, "EMG", rate=200, source_id=name)
        assert "another rate" in wait_for(lambda: link.problem)
        del outlet


def test_a_twin_does_not_displace_a_quiet_stream():
    name = unique()
    outlet = outside_outlet(name, "Markers", rate=0)
    with linked(name) as link:
        twin = outside_outlet(name, "Markers", rate=0)
        wait_for(lambda: link._looked_at)
        push_until_heard(outlet, link, 1)
        assert not twin.have_consumers()
