"""``python -m skquant``."""

import sys

from skquant._command.main import main

if __name__ == "__main__":
    sys.exit(main())
