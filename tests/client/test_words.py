"""Enums as plain words, in Python and in snapshots."""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Bearer, Cell, Flow, Granularity, Policy
from mrr_client.call.snapshot import parse_snapshot


@pytest.mark.parametrize("word", ["slot", "Slot", "GRANULARITY_SLOT", Granularity.GRANULARITY_SLOT])
def test_a_word_a_name_and_a_number_are_alike(word):
    assert Cell(granularity=word).granularity == 4


def test_the_classes_are_still_the_generated_ones():
    policy = Policy(name="edf", queue_order="arrival", urllc_policy="least-damage")
    assert pb.Policy.FromString(policy.SerializeToString()) == policy
    assert (type(policy), policy.queue_order, policy.urllc_policy) == (pb.Policy, 3, 2)


def test_a_queues_kind_is_a_word_too():
    assert (Bearer(kind="elastic").kind, Flow(kind="deadline").kind) == (2, 1)


def test_a_wrong_word_gets_the_right_ones():
    known = "'slots' is not one of continuous, symbol, minislot, slot"
    with pytest.raises(ValueError, match=f"^granularity: {known}"):
        Cell(granularity="slots")
    with pytest.raises(ValueError, match=f"^a.json: cell.granularity: {known}"):
        parse_snapshot('{"cell": {"granularity": "slots"}}', "a.json")


def test_a_snapshot_takes_words():
    request = parse_snapshot('{"policy": {"urllc_policy": "least damage"}}', "a.json")
    assert request.policy.urllc_policy == 2
