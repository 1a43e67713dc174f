"""Run a study: python run.py --help"""

import sys

from market_abm.commands.run import main

if __name__ == "__main__":
    sys.exit(main())
