"""The formulas of a study file, against the same arithmetic in NumPy and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.interpolate import make_interp_spline

import paretrust as pt
from paretrust._cli.formulas.names import StudyNames
from paretrust._cli.formulas.structure import structure_of, term_names
from paretrust._cli.formulas.tree import UNKNOWN, FormulaError
from paretrust._variables.bounds import read_bounds

X = {"a": 2.0, "b": -0.5, "yield (%)": 40.0, "metal": "tin", "ribs": 3}
BOUNDS = read_bounds(
    dict.fromkeys(X, (-1, 50)) | {"metal": pt.Choice(["tin", "zinc"]), "ribs": pt.Integer(0, 5)},
    None,
)
CASES = {"hot": {"load": 2, "mesh": "9"}, "cold": {"load": 5, "mesh": 4}}
t, m = np.array([0.0, 1.0, 3.0]), np.array([1.5, -2.0, 0.25])
g, v = np.array([7.0, -9.0]), np.array([[1.0, 4.0, -2.0], [3.0, 0.5, 6.0]])
Y = {"g": g, "v": v}


def parsed(text, points=3, **others):
    formulas = {"f": text, **others}
    return StudyNames(BOUNDS, {"g": 0, "v": points}, {"t": t, "m": m}, CASES, formulas).formula("f")


@pytest.mark.parametrize("points", [3, UNKNOWN])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * a - 6 / a / 3", 4),
        ("a - 3 - 4", -5),
        ("-a^2 + 2**-a", -3.75),
        ("a^3^2", 512),
        ("3 * a² − 1.5e1 × .2", 9),
        ("ribs / a", 1.5),
        ("yield + `yield (%)`", 80),
        ("log(a) + log10(a) + atan2(b, a)", math.log(2) + math.log10(2) + math.atan2(-0.5, 2)),
        ("sin(pi / a)\n + hypot(3, a^2)", 6),
        ("if(metal == 'tin', a, b) + (metal != \"zinc\") + (a <= b)", 3),
        ("sum(max(0, v - m))", np.maximum(0, v - m).sum()),
        ("rms(v - m) + std(g)", np.sqrt(((v - m) ** 2).mean()) + 8),
        ("sum(g * load * v)", 14 * 3 - 45 * 9.5),
        ("g['cold'] + v['hot'][2] + v[-1]['cold'] + m[1]", -9 + 4 + 6 + 1.5),
        ("min(per_case(max(v)))", 4),
        ("sum(per_case(mean(v)) * load)", 2 + 5 * 9.5 / 3),
        ("sum(integral(t, v) * load)", trapezoid(v, t) @ [2, 5]),
        ("max(diff(v) / diff(t))", 3),
        ("sum(interp(t / a, t, v))", make_interp_spline(t, v.T, k=1)(t / 2).sum()),
        ("interp(a, t, m) + interp(-a, -t, m)", -1.75),
        ("interp(2 * a, t, m)", math.nan),
        ("if(sqrt(b) > 1, 1, 2)", math.nan),
    ],
)
def test_a_formula_has_the_value_that_it_has_on_paper(text, value, points):
    node = parsed(text, points)
    assert node.is_number
    with np.errstate(invalid="ignore"):
        assert node.value(X, Y) == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "ends where"),
        ("(a + b", 'ends where ")"'),
        ("2 a", "Write each * out"),
        ("1,5 * a", "decimals with a point"),
        ("a < b < 3", "character 7"),
        ("A + b", 'Did you mean "a"?'),
        ("'yield (%)' * 2", "backticks"),
        ("SQRT(a)", 'Did you mean "sqrt"?'),
        ("sqrt(a, b)", "takes 1"),
        ("a * 9^9^9", "never a finite number"),
        ("a * 1e999", "too large"),
        ("2 * metal", "metal == 'tin'"),
        ("metal == 'tn'", 'Did you mean "tin"?'),
        ("a * mesh", "text in a [[case]]"),
        ("v[0]", "first entry is [1]"),
        ("v[4]", "3 values"),
        ("g[1]", "['hot']"),
        ("g['warm']", "no case"),
        ("sum(diff(v) - m)", "2 and 3 values"),
        ("diff(a)", "needs an array"),
        ("f + 1", "circle"),
        ("__import__('os').system('echo')", "no function"),
        ("a.real", "character 2"),
        ("[a for a in t]", "character 1"),
        ("a + " * 3000 + "a", "the limit is 10,000"),
        ("(" * 4000 + "a" + ")" * 4000, "too deeply"),
        ("-" * 9000 + "a", "too deeply"),
        ("a^" * 4000 + "a", "too deeply"),
        ("sin(" * 60 + "a" + ")" * 60, "too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_formula_is_refused_with_the_way_out(text, words):
    with pytest.raises(FormulaError) as refusal:
        parsed(text)
    assert words in str(refusal.value)


def test_a_formula_that_would_take_too_long_is_refused():
    with pytest.raises(FormulaError, match="too costly"):
        parsed("sum(" + "+".join(["sin(v)"] * 100) + ")", points=100_000)
    tenfold = {f"f{i}": "+".join([f"f{i + 1}"] * 10) for i in range(6)}
    with pytest.raises(FormulaError, match="too costly"):
        parsed("f0", **tenfold, f6="a")
    with pytest.raises(FormulaError, match="too deeply"):
        parsed("f0", **{f"f{i}": f"f{i + 1}" for i in range(500)})
    deep = {f"f{i}": "(" * 48 + f"f{i + 1}" + ")" * 48 for i in range(6)}
    with pytest.raises(FormulaError, match="too deeply"):
        parsed("f0", **deep, f6="a")
    assert parsed("+".join(["a"] * 2000)).value(X, Y) == 4000


def test_an_array_of_another_length_is_not_stretched():
    for text in ("sum(v - m)", "sum(v * m)", "sum(interp(1, t, v))"):
        with pytest.raises(FormulaError, match="1 and 3 values"):
            parsed(text, UNKNOWN).value(X, {"v": v[:, :1]})


@pytest.mark.parametrize("points", [3, UNKNOWN])
@pytest.mark.parametrize(
    ("text", "reduce", "terms"),
    [
        ("sum((v - m)^2)", "squares", v - m),
        ("mean((v - m) ** 2)", "squares", (v - m) / 6**0.5),
        ("0.25 * sum(t * abs(v)^2)", "squares", v * t**0.5 / 2),
        ("sum((v - m) * (v - m)) / 4", "squares", (v - m) / 2),
        ("sum(g^2) + 9 * (a - 1)^2 + 4", "squares", [*g, 3, 2]),
        ("max(g)", "max", g),
        ("min(g * load)", "min", [14, -45]),
        ("max(max(g), a)", "max", [*g, 2]),
        ("1e3 * max(g) + a", "max", 1e3 * g + 2),
        ("1 - max(g) / 2", "min", 1 - g / 2),
        ("max(abs(v - m) / (1 + t))", "max", [(v - m) / (1 + t), (m - v) / (1 + t)]),
        ("sum(g^2) - a", None, [128]),
        ("a * max(g)", None, [14]),
        ("sum(m * v^2)", None, [(m * v**2).sum()]),
    ],
)
def test_the_terms_at_the_top_are_found(text, reduce, terms, points):
    found = structure_of(parsed(text, points))
    assert found.reduce == reduce
    values = np.concatenate([np.ravel(part.value(X, Y)) for part in found.parts])
    np.testing.assert_allclose(values, np.ravel(terms))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("min(g)", ["hot", "cold"]),
        ("max(abs(g))", ["hot", "cold"] * 2),
        ("max(max(g), g['hot'] / 2, a)", ["g, hot", "g, cold", "g[hot]", "a"]),
        ("max(v)", [f"{case}, point {i}" for case in CASES for i in (1, 2, 3)]),
    ],
)
def test_terms_are_named_after_their_cases(text, names):
    assert list(term_names(structure_of(parsed(text)).parts, list(CASES))) == names


FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / 4)", "(-{})", "({})^2", "abs({})"),
    *("max({}, {})", "min({}, {})", "max({})", "min({})", "sum({})", "mean({})", "(-3 * {})"),
    *("per_case(max({}))", "per_case(sum({}))", "(t * {})", "(load * {})", "sum(({})^2)"),
]
expressions = st.recursive(
    st.sampled_from(["a", "b", "g", "v", "m", "t", "load", "2", "v['hot']"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=8,
)


@settings(max_examples=400)
@given(st.sampled_from(["max({})", "min({})", "sum({})", "mean({})"]), expressions)
def test_the_terms_always_give_the_formulas_value(top, inner):
    node = parsed(top.format(inner))
    assume(node.outputs)
    reduce, parts = structure_of(node)
    terms = np.concatenate([np.ravel(part.value(X, Y)) for part in parts])
    total = {"squares": terms @ terms, "max": terms.max(), "min": terms.min(), None: terms.sum()}
    assert total[reduce] == pytest.approx(node.value(X, Y))
    assert len(term_names(parts, list(CASES))) in (0, len(terms))


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"abgv()[]+-*/^,'`.1 <=", "max(", "interp(", "'hot'"]), max_size=12)
)
def test_any_text_gives_a_value_or_a_refusal(pieces):
    try:
        node = parsed("".join(pieces))
    except FormulaError:
        return
    with np.errstate(all="ignore"):
        assert np.size(node.value(X, Y)) == max(node.cases, 1) * max(node.points, 1)
