"""The choice between edits in place and a rewrite."""

from types import SimpleNamespace

import pytest

from lshdb.ingest.planning import BreakEven, Plan, Workload, plan_write

BREAK_EVEN = BreakEven(rows=100, share=0.1)


@pytest.mark.parametrize(
    ("rows", "stored", "has_memory", "has_disk", "plan"),
    [
        (100, 1000, True, True, Plan.REWRITE),
        (99, 0, True, True, Plan.IN_PLACE),
        (100, 1001, True, True, Plan.IN_PLACE),
        (100, 1000, False, True, Plan.IN_PLACE),
        (100, 1000, True, False, Plan.IN_PLACE),
    ],
)
def test_a_rewrite_needs_a_large_batch_and_room(rows, stored, has_memory, has_disk, plan):
    headroom = SimpleNamespace(fits_the_keys=has_memory, fits_a_copy_on_disk=has_disk)
    assert plan_write(Workload(rows, stored, BREAK_EVEN), headroom) is plan


def test_a_small_batch_does_not_pay_for_measuring_the_machine():
    assert plan_write(Workload(1, 1000, BREAK_EVEN), headroom=None) is Plan.IN_PLACE
