from unittest import mock

import numpy as np
import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.notation import tokens

s = dk.s
tau, k = dk.symbol("tau"), dk.symbol("k")
z = sympy.exp(-tau * s)
R = sympy.Rational
OSCILLATOR = dk.DelaySystem(A=[[0, 1], [-4.6985, 0]], B=[0, 0.25])


def same(model, expected):
    return sympy.expand(dk.characteristic(model).expr - expected) == 0


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        ({"kp": [61.2, 32]}, "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)"),
        ({"kd": [7.5, -3.1]}, "s^2 + 4.6985 + (-0.775*s^2 + 1.875*s)*exp(-tau*s)"),
        ({"kp": [-18.79, 52], "ki": [400, 240]}, "s^3 + 4.6985*s + (13*s^2 + 55.3025*s + 100)*exp(-tau*s)"),
        ({"kp": [61.2, 0], "kd": [32, 0]}, "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)"),
    ],
)
def test_state_pid_gives_the_papers_equations(gains, expected):
    assert dk.characteristic(dk.feedback(OSCILLATOR, dk.PID(**gains, delay="tau"))) == dk.QuasiPolynomial(expected)


def test_a_filter_adds_one_mode_on_either_side():
    pid, lag = dk.PID(kp=[4, 8], delay="tau"), dk.TransferFunction("k/(1 + 2*s)")
    expected = (s**2 + R("4.6985")) * (1 + 2 * s) + k * (1 + 2 * s) * z
    assert same(dk.feedback(OSCILLATOR, pid * lag), expected)
    assert same(dk.feedback(OSCILLATOR, lag * pid), expected)


def test_the_determinant_matches_sympys():
    generator = np.random.default_rng(0)
    for _ in range(10):
        A0, A1, N = (
            sympy.Matrix(m) for m in generator.integers(-2, 3, (3, 3, 3)) * generator.integers(0, 2, (3, 3, 3))
        )
        A0[1, 2] = 1 / k
        model = dk.DelaySystem(A=[A0, A1], delays=[0, "tau"], neutral=[0, N])
        assert same(model, (s * (sympy.eye(3) - N * z) - A0 - A1 * z).det(method="berkowitz"))


@pytest.mark.parametrize(
    ("controller", "rank"),
    [
        (dk.PID(ki=[[1, 2], [2, 4]]), 1),
        (dk.PID(ki=np.outer([0.1, 0.7], [1 / 3, 0.9])), 1),
        (dk.PID(ki=[[1, 0], [0, "k"]]), 2),
        (dk.PID(ki=[[1, 0], [0, 0]], delay=1) + dk.PID(ki=[[0, 1], [0, 0]], delay=2), 1),
        (dk.PID(ki=[[1, 0], [0, 0]], delay=1) + dk.PID(ki=[[0, 0], [1, 0]], delay=2), 1),
        (dk.PID(kp=np.eye(2), ki=[["k", 0], [0, 0]]).subs(k=0), 0),
    ],
)
def test_integrators_number_the_rank_of_ki(controller, rank):
    plant = dk.DelaySystem(A=[[-1, 0.5], [0, -2]], B=np.eye(2))
    f = dk.characteristic(dk.feedback(plant, controller))
    assert f.quasi.degree == 2 + rank
    assert f.expr.subs(s, 0) != 0


def test_a_cancelled_pole_stays():
    assert same(dk.feedback("1/(s - 1)", "(s - 1)/(s + 2)"), (s - 1) * (s + 3))
    assert same(dk.feedback("(s - 1)/((s - 1)*(s + 2))"), (s - 1) * (s + 3))


def test_sums_and_quotients_invent_no_poles():
    G, C = dk.TransferFunction("1/(s + 1)"), dk.PID(kp=1, ki=2)
    smith = C / (1 + C * (G - G * dk.TransferFunction("exp(-tau*s)")))
    assert smith.ratio.denominator.degree == 2
    assert same(dk.TransferFunction("1/s + 1/(s^2 + s)"), s**2 + s)


def test_feedthrough_closes_an_algebraic_loop():
    plant = dk.DelaySystem(A=-1, B=1, C=1, D=2, input_delay="tau")
    assert same(dk.feedback(plant, "k"), s + 1 + k * (2 * s + 3) * z)


def test_second_order_with_two_delays():
    model = dk.feedback(dk.SecondOrder("m", 0.1, 5, 2), dk.PID(kp=3, delay="tau") + dk.PID(kd="k", delay=1))
    assert same(model, dk.symbol("m") * s**2 + s / 10 + 5 + 6 * z + 2 * k * s * sympy.exp(-s))


def test_subs_makes_a_new_model():
    model = dk.QuasiPolynomial("s + lambda*exp(-τ*s) + I + E + S + N + gamma")
    changed = model.subs({"lambda": "2*k"}, tau=0.1, I=0, E=0, S=0, N=0, gamma=0)
    assert same(changed, s + 2 * k * sympy.exp(-s / 10))
    assert model.parameters == ("E", "I", "N", "S", "gamma", "lambda", "tau")


def test_sympy_symbols_are_matched_by_name():
    plain, delay = sympy.Symbol("s", complex=True), sympy.Symbol("τ", positive=True)
    assert same(dk.QuasiPolynomial(plain + 0.1 * sympy.exp(-delay * plain)), s + z / 10)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dk.DelaySystem(A=np.eye(2), B=[1, 2, 3]), "B has 3 rows, but A is 2 x 2"),
        (lambda: dk.DelaySystem(A=[[1, 2, 3], [4, 5, 6]]), "square"),
        (lambda: dk.DelaySystem(A=[[1, 2], [3]]), "row 2 has 1"),
        (lambda: dk.DelaySystem(A=[np.eye(2), np.eye(3)], delays=[0, 1]), "2 x 2"),
        (lambda: dk.DelaySystem(A=[np.eye(2)] * 2, delays=[0]), "one matrix for each delay"),
        (lambda: dk.DelaySystem(A=[np.eye(2)] * 2), "delays must list 2"),
        (lambda: dk.DelaySystem(A=[1, 2], delays=[0, -1]), "negative"),
        (lambda: dk.DelaySystem(A=[[float("nan")]]), "NaN"),
        (lambda: dk.DelaySystem(A=np.array([[np.inf]])), "infinity"),
        (lambda: dk.DelaySystem(A=np.array([[1j]])), "real"),
        (lambda: dk.DelaySystem(A=[["s"]]), "Laplace"),
        (lambda: dk.SecondOrder(np.eye(2), 0, np.eye(3)), "K is 3 x 3, but M is 2 x 2"),
        (lambda: dk.PID(kp=[1, 2], kd=[1, 2, 3]), "kd is 1 x 3, but kp is 1 x 2"),
        (lambda: dk.feedback(OSCILLATOR, dk.PID(kp=1)), "must be 1 x 2"),
        (lambda: dk.feedback(dk.DelaySystem(A=1)), "no input"),
        (lambda: dk.feedback(-1), "ill-posed"),
        (lambda: dk.QuasiPolynomial("s + exp(-tau*s)").subs(tau=-1), "negative"),
        (lambda: dk.QuasiPolynomial("s + exp(-tau*s)").subs(tua=1), "did you mean tau"),
        (lambda: dk.QuasiPolynomial("s + 1/k").subs(k=0), "division by zero"),
        (lambda: dk.QuasiPolynomial("s + sqrt(k)").subs(k=-1), "not real"),
        (lambda: dk.QuasiPolynomial("s + k^k^k").subs(k=9), "digits"),
        (lambda: dk.QuasiPolynomial("1 + 1/s"), "transfer function"),
    ],
)
def test_bad_models_name_their_cause(build, words):
    with pytest.raises(dk.DelayKitError, match=words):
        build()


@pytest.mark.parametrize("text", ["f(s) = s + exp(-tau*s)", "1 + exp(-tau*s)/s = 0", "(s + 2)*exp(-tau*s)/(3*s + 1)"])
def test_text_is_read_once_on_its_way_to_a_result(text):
    with mock.patch.object(tokens, "_scan", wraps=tokens._scan) as scan:
        assert dk.analyze(text).results["delay_margin"].value > 0
    assert scan.call_count == 1


def test_with_values_takes_keywords_a_mapping_or_both():
    model = dk.QuasiPolynomial("s + k*exp(-tau*s)")
    given = model.with_values(values={"k": 2, "tau": 1})
    assert model.with_values(k=2, tau=1) == model.with_values({"k": 2}, tau=1) == given
    assert given.with_values(k=3).resolved() == model.subs(k=3, tau=1)
    assert dk.QuasiPolynomial("s + values").with_values(values=2).expr == dk.s + 2
    with pytest.raises(dk.InputError, match="did you mean tau"):
        model.with_values(tua=1)


def test_one_name_is_freed_without_a_list():
    model = dk.QuasiPolynomial("s + a*exp(-tau*s)").with_values(a=1, tau=2)
    assert model.without_values("tau").values == {"a": 1}
