from benchmarks.soak.cells import Coverage, run_cells
from benchmarks.soak.in_process import soak_in_process
from benchmarks.soak.served import SHARES, soak_served
from mrr.v1 import scheduler_pb2 as pb


def total(parts):
    covered = Coverage()
    for part in parts:
        covered.add(part)
    assert not covered.faults
    return covered


def test_a_short_soak_breaks_no_plan_and_leaks_no_stream():
    counts = total(soak_served(slots=1500, seed=2, resident_mb=[])).counts
    assert counts["slots"] == sum(counts[way] for way in SHARES) == 1500
    assert all(counts[name] for name in (*SHARES, "punctures", "dropped connections"))


def test_the_soak_covers_both_planners_and_all_but_the_rarest_fields():
    covered = total(soak_in_process(slots=12_000, seed=2, processes=1))
    assert covered.counts["slots"] == 12_000
    assert 1000 < covered.counts["transport blocks"] < covered.counts["grants"]
    # Two packets share an RB past a slot's end too seldom for a short run. See test_holds.py.
    rare = ("share", "partner_id", "partner_is_short", "turn_slots")
    assert set(covered.unused_fields()) <= {f"mrr.v1.Hold.{name}" for name in rare}


def test_a_broken_plan_is_counted_and_shown_with_its_request():
    covered = run_cells("seed", 5, lambda _: pb.DecideResponse(slot=12345).SerializeToString())
    assert covered.counts["faults"] == 5
    (example,) = covered.faults.values()
    assert "is 12345" in example and "subscribers {" in example
