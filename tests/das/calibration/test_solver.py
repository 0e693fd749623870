import numpy as np
import pytest

import xdas_register as xdr
from xdas_register.das._calibration.constraints import Evidence, Term
from xdas_register.das._calibration.segment_matching import Placement
from xdas_register.das._calibration.solver import adjust

TRENCH = xdr.Segment("T", "trench", xdr.CablePath.from_points([(0, 0, 0), (200, 0, 0)]))
PLACEMENTS = [Placement(TRENCH, start=8.0, end=113.0, cost=0.0)]
LABELS = np.arange(10.0, 111.0, 10.0)
TRUE_METRES = 2 * (LABELS - 10)
EXACT = [Evidence((Term(0, label),), metres, 0.5, "tap") for label, metres in zip(LABELS, TRUE_METRES, strict=True)]


def test_the_line_and_its_error_are_those_of_least_squares():
    (fitted,) = adjust(PLACEMENTS, EXACT).segments
    assert [fitted.label(0), fitted.label(200)] == pytest.approx([10, 110])
    assert fitted.spacing() == pytest.approx((2, 0.5 / np.linalg.norm(LABELS - LABELS.mean())))


def test_one_wild_piece_of_evidence_does_not_drag_the_line():
    solution = adjust(PLACEMENTS, [*EXACT, Evidence((Term(0, 100.0),), 180 + 30, 0.5, "wild")])
    metres, _ = solution.segments[0].along(LABELS)
    np.testing.assert_allclose(metres, TRUE_METRES, atol=0.05)
    assert solution.misses[-1] == pytest.approx(-60, abs=0.1)


def test_firm_evidence_is_never_set_aside():
    solution = adjust(PLACEMENTS, [*EXACT, Evidence((Term(0, 100.0),), 180 + 30, 0.5, "firm", firm=True)])
    metres, _ = solution.segments[0].along(np.array([100.0]))
    assert metres[0] > 183
