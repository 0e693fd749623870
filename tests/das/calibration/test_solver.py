import numpy as np
import pytest

import xdas_register as xdr
from xdas_register.das._calibration.evidence import Evidence, Term, Trust
from xdas_register.das._calibration.placement import Cable, End, Placement
from xdas_register.das._calibration.solver import adjust

TRENCH = xdr.Segment("T", "trench", xdr.CablePath.from_points([(0, 0, 0), (200, 0, 0)]))
PLACEMENTS = [Placement(Cable(TRENCH, 2.0), End(8.0), End(113.0), 200.0)]
LABELS = np.arange(10.0, 111.0, 10.0)
TRUE_METRES = 2 * (LABELS - 10)
SPACING = Evidence((Term(0, None),), 2.0, 0.01, "spacing")
EXACT = [Evidence((Term(0, label),), metres, 0.5, "tap") for label, metres in zip(LABELS, TRUE_METRES, strict=True)]


def solved(*evidence):
    return adjust(PLACEMENTS, [SPACING, *evidence])


def test_the_line_and_its_error_are_those_of_least_squares():
    (fitted,) = solved(*EXACT).segments
    assert [fitted.label_near(0, 0), fitted.label_near(-1, 200)] == pytest.approx([10, 110])
    assert fitted.spacing() == pytest.approx((2, 0.5 / np.linalg.norm(LABELS - LABELS.mean())))


def test_one_wild_piece_of_evidence_does_not_drag_the_line_or_widen_its_error():
    solution = solved(*EXACT, Evidence((Term(0, 100.0),), 180 + 30, 0.5, "wild"))
    metres, std = solution.segments[0].along(LABELS)
    np.testing.assert_allclose(metres, TRUE_METRES, atol=0.05)
    assert solution.misses[-1] == pytest.approx(-60, abs=0.1) and std.max() < 0.35


def test_firm_evidence_is_never_set_aside():
    solution = solved(*EXACT, Evidence((Term(0, 100.0),), 180 + 30, 0.5, "firm", Trust.FIRM))
    metres, _ = solution.segments[0].along(np.array([100.0]))
    assert metres[0] > 183


def test_where_two_witnesses_disagree_the_error_covers_both():
    start = Evidence((Term(0, 8.0),), -4, 0.1, "start")
    ends = [Evidence((Term(0, 113.0),), metres, std, "end") for metres, std in ((206, 0.1), (216, 0.2))]
    (metres,), (std,) = solved(start, *ends).segments[0].along(np.array([113.0]))
    assert metres == pytest.approx(206, abs=0.1) and std == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize(("assumed", "dropped"), [(200.3, False), (195, False), (205, True)])
def test_an_assumed_depth_is_dropped_only_if_the_rest_fall_well_short_of_it(assumed, dropped):
    (fitted,) = solved(*EXACT, Evidence((Term(0, 110.0),), assumed, 0.001, "bottom", Trust.FULL_DEPTH)).segments
    assert fitted.ends_short == dropped
    assert fitted.along(np.array([110.0]))[0] == pytest.approx(200 if dropped else assumed, abs=0.01)
