"""Run a study: python run.py --help"""

import sys

from market_abm.cli import main

if __name__ == "__main__":
    sys.exit(main())
