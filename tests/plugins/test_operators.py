from decimal import Decimal, localcontext
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soft_stream_plugins.operators import Dombi, Hamacher, MinMax, ModelAveraging, Product, Yager


def dombi(lam):
    lam = Decimal(lam)
    return lambda a, b: 1 / (1 + ((1 / a - 1) ** lam + (1 / b - 1) ** lam) ** (1 / lam))


def hamacher(p):
    return lambda a, b: a * b / (Decimal(p) + (1 - Decimal(p)) * (a + b - a * b))


def yager(p):
    p = Decimal(p)
    return lambda a, b: max(Decimal(0), 1 - ((1 - a) ** p + (1 - b) ** p) ** (1 / p))


TEXTBOOK_AND = [
    (Dombi(0.2), dombi(0.2)),
    (Dombi(3), dombi(3)),
    (MinMax(), min),
    (Product(), lambda a, b: a * b),
    (Hamacher(), hamacher(0)),
    (Hamacher(0.5), hamacher(0.5)),
    (Hamacher(2), hamacher(2)),
    (Yager(), yager(2)),
    (Yager(0.7), yager(0.7)),
]
NORMS = [operator for operator, _ in TEXTBOOK_AND]
METHODS = [method for norm in NORMS for method in (norm.intersection, norm.union)]

log_grade = st.floats(-1e4, -1e-6) | st.floats(-3, -1e-6) | st.sampled_from([0.0, -np.inf])

pytestmark = pytest.mark.filterwarnings("error")


def close(value):
    return pytest.approx(float(value), rel=1e-8, abs=1e-9)


@given(log_grade, log_grade, log_grade)
def test_commutative_and_associative(a, b, c):
    for method in METHODS:
        whole = method(np.array([a, b, c]))
        assert method(np.array([c, a, b])) == close(whole)
        assert method(np.array([a, method(np.array([b, c]))])) == close(whole)


@given(log_grade, log_grade, log_grade)
def test_monotonic(a, b, c):
    for method in METHODS:
        assert method(np.array([a, min(b, c)])) <= method(np.array([a, max(b, c)])) + 1e-9


@given(log_grade)
def test_identities(a):
    for norm in NORMS:
        assert norm.intersection(np.array([a, 0.0])) == close(a)
        assert norm.union(np.array([a, -np.inf])) == close(a)
        assert norm.intersection(np.array([a, -np.inf])) == -np.inf
        assert norm.union(np.array([a, 0.0])) == 0
        assert norm.intersection(np.array([a])) == close(a)
        assert norm.union(np.array([a])) == close(a)


@pytest.mark.parametrize(("norm", "textbook"), TEXTBOOK_AND)
@pytest.mark.parametrize("logs", [(-0.1, -0.2, -0.01), (-2, -0.5, -7), (-120, -100, -101)])
def test_matches_the_textbook_formula_and_its_dual(norm, textbook, logs):
    with localcontext(prec=120):
        grades = [Decimal(value).exp() for value in logs]
        both = reduce(textbook, grades).ln()
        either = (1 - reduce(textbook, [1 - grade for grade in grades])).ln()
    assert norm.intersection(np.array(logs, float)) == close(both)
    assert norm.union(np.array(logs, float)) == close(either)


@pytest.mark.parametrize("method", [*METHODS, ModelAveraging().union])
def test_single_precision_stays_single_and_accurate(method):
    logs = -np.exp(np.random.default_rng(0).uniform(-9, 9.2, (3, 20, 30))).astype(np.float32)
    logs[0, 0], logs[1, 1], logs[:, 2] = 0, -np.inf, -np.inf
    before = logs.copy()
    result = method(logs)
    assert (result.dtype, result.shape) == (np.float32, (20, 30))
    np.testing.assert_allclose(result, method(logs.astype(float)), rtol=1e-3, atol=1e-5)
    np.testing.assert_array_equal(logs, before)


def test_model_averaging_is_the_sum():
    logs = np.log([0.6, 0.7, 0.2]) - 9000
    assert ModelAveraging().union(logs) == close(np.log(1.5) - 9000)
    assert ModelAveraging().intersection(logs) == close(np.log(1.5) - 9000)


@pytest.mark.parametrize(("factory", "value"), [(Dombi, 0), (Yager, np.inf), (Hamacher, -1)])
def test_refuses_parameters_outside_the_family(factory, value):
    with pytest.raises(ValueError, match="must be"):
        factory(value)
