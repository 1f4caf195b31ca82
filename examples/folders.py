"""Where the examples find their models, and where they put their figures."""

import sys
from pathlib import Path

MODELS = Path(__file__).parent / "models"


def output_folder() -> Path:
    """The folder named on the command line, or ./output."""
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
