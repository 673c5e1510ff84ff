import math

import numpy as np
import pytest

from simroute import InfeasibleError, SolveError
from simroute.optimize.highs import minimise


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(("weight", "least"), [(1e16, 1), (math.inf, 1), (1, math.nan)])
def test_a_model_that_highs_refuses_is_not_called_infeasible(weight, least, whole):
    with pytest.raises(SolveError, match="the plan was refused by HiGHS") as caught:
        minimise("the plan", [1, 1], [(np.array([[weight, 1.0]]), least, 2)], whole=whole)
    assert not isinstance(caught.value, InfeasibleError)


@pytest.mark.parametrize(("total", "whole"), [(-2, False), (1, True)])
def test_an_infeasible_model_is_called_so(total, whole):
    with pytest.raises(InfeasibleError, match="the plan is infeasible"):
        minimise("the plan", [1, 1], [(np.array([[2.0, 2.0]]), total, total)], whole=whole)
