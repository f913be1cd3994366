import pytest


def test_a_half_written_record_is_dropped_redone_and_not_mentioned_again(lab, cluster):
    lab.run("--scheduler", cluster.address)
    before = lab.data()["value"]
    lab.records.write_bytes(lab.records.read_bytes()[:-40])
    said = lab.run("--scheduler", cluster.address)[1]
    assert "Dropped 1 half-written" in said and "1 tasks to compute" in said
    assert lab.data()["value"].equals(before)
    said = lab.run("--scheduler", cluster.address)[1]
    assert "half-written" not in said and "0 tasks to compute" in said


@pytest.mark.parametrize("damage", [b'"value":[7', b'"value":[\0\xff'])
def test_a_damaged_value_is_never_believed(lab, cluster, damage):
    lab.run("--scheduler", cluster.address)
    before = lab.data()["value"]
    lab.records.write_bytes(lab.records.read_bytes().replace(b'"value":[0', damage, 1))
    assert "1 tasks to compute" in lab.run("--scheduler", cluster.address)[1]
    assert lab.data()["value"].equals(before)
