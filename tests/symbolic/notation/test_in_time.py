import re
import warnings

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.notation.in_time import looks_like_time, read_equations, read_expression, system_text
from delaykit.symbolic.notation.latex import latex
from delaykit.symbolic.notation.signals import LAG, Past, Signal

a, b, c, d, e, h, k, m, n, r, K, tau, beta = map(
    dk.symbol, ["a", "b", "c", "d", "e", "h", "k", "m", "n", "r", "K", "tau", "beta"]
)
x, dx, ddx, late = Signal("x"), Signal("x", 1), Signal("x", 2), Signal("x", 0, tau)
past, exp = Signal("x", 0, LAG), sympy.exp


def assert_reads(source, *residuals):
    """It has these residuals, and so have its text and its LaTeX."""
    assert looks_like_time(source)
    system = read_equations(source)
    typeset = [f"{latex(line.left)} = {latex(line.right)}" for line in system.lines]
    for read in (system, read_equations(system_text(system)), read_equations(typeset)):
        assert [sympy.expand(line.residual - wanted) for line, wanted in zip(read.lines, residuals, strict=True)] == [
            0
        ] * len(residuals)


@pytest.mark.parametrize(
    "text",
    [
        "x'(t) = -a x(t) - b x(t - tau)",
        "x′ = −a·x − b·x(t−τ)",
        "dx/dt = -a*x - b*x(t-tau);",
        "dx(t)/dt + a x + b x (t - tau) = 0  # a remark",
        "d/dt x(t) = -a x - b x_tau",
        "(d/dt) x = -a x - b x_τ, t > 0",
        "d[x]/dt = -a [x] - b [x](t - tau)",
        "ẋ = -a x -\n b x(t - tau)",
        "x\u0307(t) = -a x\n  - b x(t - tau).",
        "𝑥′(𝑡) = −𝑎 𝑥(𝑡) − 𝑏 𝑥(𝑡−𝜏)",
        "x ˙ ( t ) = − a x ( t ) − b x ( t − τ ) for t > 0",
        "d x / d t = -a x - b x_tau",
        r"\frac{\mathrm{d}\,x}{\mathrm{d}\,t} = -a x - b x_\tau",
        "xdot = -a x - b x(t - tau)",
        "dxdt = -a*x - b*x_tau",
        r"\dot x = -a x - b x_\tau, \quad a, b > 0, \quad 0 \le \tau < 1",
        "x' = -a x - b x(t - tau), where tau > 0",
        r"\partial_t x = -a x - b x_\tau",
        "x_dot(t) = -a x - b x(t - tau)",
        "diff(x(t), t) == -a*x(t) - b*x(t - tau)",
        "der(x) = -a*x - b*x(t - tau)",
        "x'[t] == -a x[t] - b x[t - tau]",
        r"\dot x = -ax - bx(t-\tau)",
        r"$\dot{x}_t = -a x_t - b x_{t-\tau}$",
        r"\[ \frac{dx}{dt}(t) = -a\,x(t) - b\,x\left(t - \tau\right). \]",
        r"\frac{\mathrm{d}x(t)}{\mathrm{d}t} = -a x - b x_{\tau}",
        r"\dfrac{{\rm d}}{{\rm d}t} x(t) = -a x - b x(t - \tau), \quad t \geq 0",
        r"\begin{equation} x^{\prime}(t) = -a x - b x(t - \tau) \label{eq:1} \end{equation}",
    ],
)
def test_first_derivatives(text):
    assert_reads(text, dx + a * x + b * late)


@pytest.mark.parametrize(
    "left",
    [
        "m x''",
        "m x″(t)",
        'm x"',
        "mẍ",
        "m d^2x/dt^2",
        "m*d²x/dt²",
        "m d2x/dt2",
        "m xddot",
        "m diff(x, t, 2)",
        r"m\ddot x",
        r"m\frac{d^2x}{dt^2}",
        r"m \frac{d^{2}}{dt^{2}} x",
        "m d/dt(dx/dt)",
        "d/dt(m x')",
        "m x^{(2)}(t)",
    ],
)
def test_second_derivatives(left):
    assert_reads(f"{left} + d dx/dt = k x(t - tau)", m * ddx + d * dx - k * late)


@pytest.mark.parametrize(
    "left",
    [
        "d/dt[x - c x(t - tau)]",
        "(x - c x(t - tau))'",
        "d(x - c x(t - tau))/dt",
        "x' - c dx(t - tau)/dt",
        r"\frac{d}{dt}\left[x(t) - c x(t-\tau)\right]",
        r"\dot x - c\dot{x}(t - \tau)",
        "x' - c (dx/dt)(t - tau)",
    ],
)
def test_neutral_terms(left):
    assert_reads(f"{left} = -x", dx - c * Signal("x", 1, tau) + x)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("r x (1 - x(t - tau)/K)", r * x * (1 - late / K)),
        ("r x(1 - x/K)", r * x * (1 - x / K)),
        ("r x(t)[1 - x(t - tau)/K]", r * x * (1 - late / K)),
        ("a(1 - x) + x(a - b)", a * (1 - x) + x * (a - b)),
        (r"rx(1 - x(t - \tau)/K)", r * x * (1 - late / K)),
        (r"\frac{a x(t-\tau)}{1 + x^{10}(t-\tau)}", a * late / (1 + late**10)),
        (r"bx_\tau e^{-ax_\tau} - cx_t", b * late * exp(-a * late) - c * x),
        ("βx_τ/(1 + x_τ^n)", beta * late / (1 + late**n)),
        ("1/(1 + x^n(t - tau))", 1 / (1 + late**n)),
        ("b x(t - tau)e^(-a x(t - tau))", b * late * exp(-a * late)),
        (r"be^{-ax}", b * exp(-a * x)),
        ("e x - k/m x(t - tau)", e * x - k / m * late),
        (r"\tanh x(t - \tau) + \sin^2(x) + \sqrt[3]{x}", sympy.tanh(late) + sympy.sin(x) ** 2 + sympy.cbrt(x)),
        ("-x|x| + |a - |x||", -x * abs(x) + abs(a - abs(x))),
        ("max(0, min(x, 1)) + sgn(x)", sympy.Max(0, sympy.Min(x, 1)) + sympy.sign(x)),
        ("x/(K + x) x(t - tau)", x * late / (K + x)),
        (r"\frac12 x + \frac1K + \frac{x^2}{3!}", x / 2 + 1 / K + x**2 / 6),
        ("2ω_nẋ + Kdẋ", (2 * dk.symbol("omega_n") + dk.symbol("Kd")) * dx),
        ("c x, where c = 2a and b = 1", 2 * a * x),
        ("a^x(t - tau)", a**late),
        ("s x^0.3", dk.symbol("s_") * x ** sympy.Rational(3, 10)),
        (r"x^* - \bar{x} x", dk.symbol("x_star") - dk.symbol("x_bar") * x),
        ("x(t - (a + 2b)) + x(-1 + t)", Signal("x", 0, a + 2 * b) + Signal("x", 0, 1)),
        ("f(x(t - tau)) - c x; f(u) = u/(1 + u^n); c = 2a", late / (1 + late**n) - 2 * a * x),
    ],
)
def test_terms(right, expected):
    assert_reads(f"x' = {right}", dx - expected)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("integral(x(t - r), r, 0, h)", Past(past, 0, h)),
        ("integral(x(s), s, t - h, t)", Past(past, 0, h)),
        ("Integral(x(t + u), (u, -h, 0))", Past(past, 0, h)),
        ("integral(x(u), u, t, t - h)", Past(-past, 0, h)),
        ("1/h ∫_{t-h}^{t} x(s) ds", Past(past, 0, h) / h),
        ("∫₀ʰ x(t−τ) dτ", Past(past, 0, h)),
        (r"\int_{-h}^0 x(t+\theta)\,\mathrm{d}\theta - x", Past(past, 0, h) - x),
        (r"\int_a^b r x(t - u)^2 du", Past(r * past**2, a, b)),
        (r"x\int_{-\infty}^t e^{-a(t-s)} x(s) ds", x * Past(exp(-a * LAG) * past, 0, sympy.oo)),
        ("integral(g(r) x(t - r), r, 0, inf); g(u) = u exp(-u)", Past(LAG * exp(-LAG) * past, 0, sympy.oo)),
        ("integral(x(t - r - tau), r, 0, 1)", Past(Signal("x", 0, LAG + tau), 0, 1)),
        ("integral(x(t - r) - x(t), r, 0, h)", Past(past, 0, h) - h * x),
        ("integral(r exp(-2r) (x(t - r) - x), r, 0, oo)", Past(LAG * exp(-2 * LAG) * past, 0, sympy.oo) - x / 4),
        ("1/(1 + integral(exp(-r) x(t - r), r, 0, inf)^2)", 1 / (1 + Past(exp(-LAG) * past, 0, sympy.oo) ** 2)),
        ("tanh(integral(exp(-r) x(t - r), r, 0, inf))", sympy.tanh(Past(exp(-LAG) * past, 0, sympy.oo))),
        ("d/dt integral(x(t - r), r, 0, h)", Past(Signal("x", 1, LAG), 0, h)),
    ],
)
def test_integrals_run_over_the_lag(right, expected):
    assert_reads(f"x' = {right}", dx - expected)


@pytest.mark.parametrize(
    "source",
    [
        ["S' = -beta S I(t - tau)", "I' = beta S I(t - tau) - d I"],
        "dS/dt = -βSI(t-τ), dI/dt = βSI(t-τ) - d*I",
        r"\begin{align*} \dot S &= -\beta SI(t-\tau), \\ \dot I &= \beta S I(t-\tau) \nonumber \\ &- dI. \end{align*}",
        r"\left\{\begin{array}{l} S' = -\beta S I_\tau \\[2pt] I' = \beta S I_\tau - d I \end{array}\right.",
    ],
)
def test_several_lines(source):
    infected = beta * Signal("S") * Signal("I", 0, tau)
    assert_reads(source, Signal("S", 1) + infected, Signal("I", 1) - infected + d * Signal("I"))


@pytest.mark.parametrize("name", ["s", "e", "E", "pi", "d", "x_1", "theta", "prey", "`a b`"])
def test_any_name_may_be_a_variable(name):
    (line,) = read_equations(system_text(read_equations(f"{name}' = -{name}^2 - {name}(t - 1)"))).lines
    name = name.strip("`")
    assert line.residual == Signal(name, 1) + Signal(name) ** 2 + Signal(name, 0, 1)


def test_what_is_a_signal():
    system = read_equations(["x'' + w = u(t - tau) + f(t)", "u = -k v", "v = x'", "k = 2"], ["w"])
    assert system.signals == ("x", "u", "v", "w", "f")
    assert system.values == {"k": 2}
    assert read_equations("x' = -a x + y; 0 = 2y + x(t - tau)").signals == ("x", "y")
    assert read_equations("x' = xdot; xdot' = -x").signals == ("x", "xdot")
    assert read_equations(r"\dot{x}_1 = x_2; \dot{x_2} = -x_{1}; ẋ₃ = x₃; Δp' = -Δp").signals == (
        "x_1",
        "x_2",
        "x3",
        "Delta_p",
    )
    assert read_expression("x + y(t - 1)", ["x"]) == x + Signal("y", 0, 1)


def test_the_highest_derivative_prints_first_and_an_integral_last():
    system = read_equations("k x + c x' + m x'' = r integral(x(t - r), r, 0, 1) x")
    assert system_text(system) == ["m*x''(t) + c*x'(t) + k*x(t) = r*x(t)*integral(x(t - theta), theta, 0, 1)"]


def test_names_that_touch():
    with pytest.warns(dk.DelayKitWarning, match=r"is read as \w\*x"):
        assert read_equations("mx'' + cx' + kx = bx(t - tau) + x(t)").lines[0].left == m * ddx + c * dx + k * x
    with pytest.warns(dk.DelayKitWarning, match=r"is read as \w\*x"):
        assert read_equations("mx'' + cx' = -kx(t - tau)").lines[0].residual == m * ddx + c * dx + k * late
    for harvest in ("", " - 0 x"):
        with pytest.warns(dk.DelayKitWarning, match=r"rx is read as r\*x"):
            assert read_equations("dx/dt = rx(1 - x(t - tau)/K)" + harvest).lines[0].right == r * x * (1 - late / K)
    assert_reads(r"\dot x = by; y = cx", dx - b * Signal("y"), Signal("y") - c * x)
    assert_reads(r"\dot x = bu(t - 1); u = -kx", dx - b * Signal("u", 0, 1), Signal("u") + k * x)
    assert_reads("x' = ∫_0^∞ e^{-as} x(t-s) ds", dx - Past(exp(-a * LAG) * past, 0, sympy.oo))
    with pytest.warns(dk.DelayKitWarning, match="ax is read as one name"):
        read_equations("x' = r x (1 - ax)")
    with pytest.warns(dk.DelayKitWarning, match="kx is read as one name"):
        system = read_equations("x' = -kx - b*x(t - 1)")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert system_text(system) == ["x'(t) = -b*x(t - 1) - `kx`"]
        assert read_equations(system_text(system)) == system
        assert read_equations("mx x'' + kx*x = 0").lines[0].left == dk.symbol("mx") * ddx + dk.symbol("kx") * x


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = -cos(t) x(t - 1)", "a coefficient depends on t"),
        ("x' = -x + sin(2t)", "write an input"),
        ("x' = -x(t - 1)    (2.3)", "the number of an equation"),
        (r"\dot x = -y \qquad(4) \\ \dot y = x", "the number of an equation"),
        ("x' = -x(t - 1) for x > 0", "an inequality in x"),
        ("x' = u(t - 1); u = -x; |u| < 1", "an inequality in u"),
        (r"\dot v_{n+1} = v_n(t - 1) - v_{n+1}(t - 1)", "a running index"),
        ("x' = -x(t - 1 - x)", "depends on the state"),
        ("x' = -x(t - tau); tau = 1 + x^2", "depends on the state"),
        ("x' = -x(t/2)", "delay in x(t/2) depends on t"),
        ("x' = -x(t - sin(t))", "depends on t"),
        ("x' = -x(t + 1)", "x(t + 1) is an advanced argument"),
        ("x' = -x(t + tau)", "advanced argument"),
        ("x' = integral(x(t + r), r, 0, h)", "advanced argument"),
        ("x' = integral(x(u), u, t, inf)", "advanced argument"),
        ("x' = integral(x(u), u, 0, t)", "z' = x"),
        ("x' = integral(u x(u), u, t - 1, t)", "depends on t"),
        ("x' = integral(x(u), u, t - x, t)", "depends on the state"),
        ("x' = integral(x, u, 0, 1)", "no signal in the integral"),
        ("x' = integral(K(t - u) x(u), u, t - 1, t)", "unknown function K"),
        (r"x' = \int x(u) du", "both its limits"),
        (r"x' = \int_0^1 x(t - u)", "does not end with d"),
        ("x' = -x; x(0) = 1", "history"),
        ("x' = f(x(t - 1))", "unknown function f"),
        ("v' = Kv(c - v(t - 1))", "write K*v for the product"),
        ("S' = -b*SI; I' = S", "write S*I"),
        ("x' = -ωn x", "omega_n or omega*n"),
        ("x' = -Δx", "write Delta*x"),
        ("x' = -x; x(t) = 0.5 for t <= 0", "history"),
        ("y^(4) + y' = 0", "two readings"),
        ("x' = -x(t - 0.5s)", "a unit or a name"),
        ("dx/dτ = -x(τ - 1)", "must be called t"),
        ("x' = -x; t' = 1", "t is the time"),
        ("x' = 1/2x", "two readings"),
        ("x' = sin 2x", "two readings"),
        ("x' = -0,5 x", "use a point"),
        ("x^(4)(t) = -x'", "two readings"),
        ("d^2x/dt = -x", "order 2 above and 1 below"),
        ("x' = a; a = b; b = a", "defined by itself"),
        ("x' = y y' = x", "second '='"),
        (["x' = y", "y' = )"], "equation 2: syntax error"),
        ("x' = x/0", "division by zero"),
        ("", "no equation"),
        ("x' = " + "f(" * 25 + "x" + ")" * 25 + "; f(u) = sin(u) + cos(u)", "parts in one equation"),
    ],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(dk.DelayKitError, match=re.escape(words)):
        read_equations(text)


def test_sympy():
    t, u, lag = sympy.symbols("t u tau")
    X, Y = sympy.Function("x"), sympy.Function("y")
    neutral = sympy.Eq(X(t).diff(t, 2) + 0.5 * X(t - lag).diff(t), -sympy.tanh(X(t - lag)))
    assert_reads(neutral, ddx + Signal("x", 1, tau) / 2 + sympy.tanh(late))
    assert_reads(X(t).diff(t) + sympy.Integral(X(u), (u, -sympy.oo, t - 1)), dx + Past(past, 1, sympy.oo))
    state = sympy.Matrix([X(t), Y(t)])
    pair = sympy.Eq(state.diff(t), sympy.Matrix([[0, 1], [-2, 0]]) * state.subs(t, t - lag))
    assert_reads(pair, dx - Signal("y", 0, tau), Signal("y", 1) + 2 * late)
    assert_reads([X(u).diff(u) - Y(u - 1), "y = x"], dx - Signal("y", 0, 1), Signal("y") - x)
    for bad, words in [
        (t * X(t), "depends on t"),
        (X(t + 1), "advanced"),
        (X(t - X(t)), "state"),
        (Y(X(t)), "unknown"),
    ]:
        with pytest.raises(dk.InputError, match=words):
            read_equations(sympy.Eq(X(t).diff(t), bad))


@pytest.mark.parametrize(
    "value",
    [
        "s + exp(-t*s)",
        "s^2 + cos(t) = 0",
        "K(t + 1)*s + 1",
        "`x'` s + 1 = 0",
        "A = [0 1]'",
        "bob's.toml",
        "s + d/dt = 0",
        "s + (1 - exp(-dt*s))/dt = 0",
        "G(s) = (1 + d*s)/dt",
        2,
        r"a \cdot b = 1",
        dk.s + 1,
        [[1, 2]],
    ],
)
def test_algebra_is_not_taken_for_time(value):
    assert not looks_like_time(value)


def test_a_latex_subscript_ends_its_name():
    a11, a12, gain, lag = map(dk.symbol, ["a_11", "a_12", "K_pd", "T_max"])
    assert_reads(r"\dot x = x[r - a_{11}x(t-\tau) - a_{12}x]", dx - x * (r - a11 * late - a12 * x))
    assert_reads(r"\dot x = -a_{11}a_{12}x - K_{pd}e^{-x} + T_\max x", dx + a11 * a12 * x + gain * exp(-x) - lag * x)
    typed = dk.QuasiPolynomial(r"s^2 + a_{11}s + a_{12}K_{pd}e^{-T_{max}s}")
    assert typed == dk.QuasiPolynomial("s^2 + a_11*s + a_12*K_pd*exp(-T_max*s)")


@pytest.mark.parametrize(
    "rate", [r"\Delta\dot{\omega}", r"\Delta \dot\omega", "Δω̇", r"\frac{d\Delta\omega}{dt}", "dΔω/dt"]
)
def test_increments(rate):
    (line,) = read_equations(rf"{rate} = -a\Delta\omega(t - \tau)").lines
    assert line.residual == Signal("Delta_omega", 1) + a * Signal("Delta_omega", 0, tau)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"ml^2\ddot\theta = -k\theta(t-\tau)", "ml is read as one name"),
        (r"\dot x = -x/(C_2V)", "C_2V is read as one name"),
        (r"\dot z = (a + i\omega) z - z(t - 1)", "i is read as a real parameter"),
        ("z' = (a - 2j) z(t - 1)", "j is read as a real parameter"),
    ],
)
def test_names_that_may_mean_something_else(text, words):
    with pytest.warns(dk.DelayKitWarning, match=words):
        read_equations(text)
