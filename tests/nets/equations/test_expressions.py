"""Printing, simplifying, bounding and fitting expressions, against SymPy and NumPy."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from nets.equations.notation import infix, latex
from nets.equations.poles import may_have_pole
from nets.equations.scores import gandomi_error, golbraikh_tropsha
from nets.equations.search.pruning import orthogonal_selection
from nets.equations.simplify import simplified
from nets.models.expression import evaluate, size

POINT = {"a": 1.37, "b": 0.61}
trees = st.recursive(
    st.sampled_from(["a", "b", 2.0, -0.75]),
    lambda inner: (
        st.tuples(st.sampled_from(["add", "sub", "mul"]), inner, inner)
        | st.tuples(st.just("div"), inner, st.sampled_from(["a", ("mul", "a", "b"), -0.75]))
        | st.tuples(st.just("pow"), inner, st.just(2.0))
        | st.tuples(st.just("sin"), inner)
    ),
    max_leaves=8,
)


@given(trees)
def test_printed_and_simplified_forms_keep_the_value(tree):
    expected = pytest.approx(evaluate(tree, POINT), rel=1e-6, abs=1e-6)
    assert float(sympy.sympify(infix(tree)).subs(POINT)) == expected
    assert eval(infix(tree, python=True), {"np": np, **POINT}) == expected  # noqa: S307
    assert evaluate(simplified(tree), POINT) == expected
    assert size(simplified(tree)) <= size(tree)


def test_latex_brackets_what_needs_it():
    tree = ("sub", ("pow", ("div", "M", "R"), -2.0), ("sub", "M", ("mul", -1.5, "R")))
    assert latex(tree) == (
        r"\left(\frac{M}{R}\right)^{-2} - \left(M - \left(-1.5 \cdot R\right)\right)"
    )


@pytest.mark.parametrize(
    ("tree", "pole"),
    [
        (("div", 1.0, ("pow", ("sub", "a", 1.2345), 2.0)), True),  # never changes sign
        (("div", 1.0, ("sub", "a", "b")), True),
        (("div", 1.0, ("sub", "a", 1.0)), True),  # on the edge
        (("ln", ("sub", "a", 1.5)), True),
        (("pow", ("sub", "a", 1.3), -1.0), True),
        (("sin", ("div", 1.0, ("sub", "a", 1.3))), True),
        (("div", 1.0, ("add", ("sub", ("mul", "a", "a"), "a"), 0.1)), False),  # needs halving
        (("div", "a", ("add", "a", "b")), False),
    ],
)
def test_poles(tree, pole):
    assert may_have_pole(tree, {"a": (1, 2), "b": (0, 1.1)}) == pole


def test_orthogonal_least_squares_prunes_and_matches_lstsq():
    rng = np.random.default_rng(0)
    terms = rng.normal(size=(200, 4)) + rng.normal(size=(200, 1))
    terms = np.column_stack([terms, terms[:, 0]])  # a repeat
    terms /= np.linalg.norm(terms, axis=0)
    response = terms[:, :3] @ [5, -3, 2] + rng.normal(0, 0.01, 200)
    arguments = (lambda i, j: terms[:, i] @ terms[:, j], list(response @ terms), [4] * 5)
    selection = orthogonal_selection(*arguments, budget=24, least=0.01)
    kept, explained, _ = selection
    weights, residual, *_ = np.linalg.lstsq(terms[:, kept], response)
    assert sorted(term % 4 for term in kept) == [0, 1, 2]
    assert selection.weights() == pytest.approx(weights)
    assert response @ response - np.sum(np.square(explained)) == pytest.approx(residual[0])
    assert len(orthogonal_selection(*arguments, budget=8, least=0.01)[0]) == 2


def test_diagnostics_by_hand():
    observed, predicted = np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 6.0])
    checks = golbraikh_tropsha(observed, predicted)
    assert [checks[key] for key in ("k", "k_prime", "m", "n")] == pytest.approx([2, 0.5, 7, 1.75])
    assert checks["passed"] == 1
    assert gandomi_error(observed, predicted) == pytest.approx((14 / 3) ** 0.5 + 2)
