"""The sizes past which delaykit refuses at once. docs/limits.md lists them for users."""

from .errors import LimitError

EXPRESSION_LENGTH = 100_000
NESTING = 60
EQUATIONS = 1_000
EQUATION_PARTS = 20_000
DEGREE = 200
NUMBER_DIGITS = 1_000
EXPANSION_PRODUCTS = 150_000
COMMENSURATE_DEGREE = 200
TAYLOR_TERMS = 10_000

TRANSFER_ENTRIES = 400
STATES = 20_000
DENSE_STATES = 2_500
FILE_BYTES = 64 * 2**20
UNPACKED_BYTES = 256 * 2**20
MODEL_FILE_BYTES = 8 * 2**20

EXACT_SECONDS = 30
WINDOWS = 1_000
LISTED_CROSSINGS = 1_000_000
ROOTS = 20_000
LOCUS_ROOTS = 1_500
LOCUS_STEPS = 20_000
DIGITS = 10_000
CONTOUR_POINTS = 2_000_000
GRID_POINTS = 4_000_000
CURVES = 4_000
CONTINUED_CURVES = 300
CONTINUED_STATES = 400
CURVE_POINTS = 1_000_000
REGIONS = 20_000
SIMULATION_STEPS = 200_000
STEP_ENTRIES = 30_000_000  # forming so many takes nearly 1 GB
STORED_NUMBERS = 50_000_000  # 400 MB, and twice that while the store doubles
SIGNAL_SAMPLES = 4_000_000
LMI_ROWS = 110
SEARCH_STATES = 120
FREE_GAINS = 12
GAIN_TERMS = 300


def require(amount: float, limit: float, what: str, advice: str = "") -> None:
    """Raise a `LimitError` if `amount` of `what` is more than `limit`."""
    if not amount <= limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else "more than 1e15"
        raise LimitError(f"{what}: {shown}, but the limit is {limit:,}" + (f"; {advice}" if advice else ""))
