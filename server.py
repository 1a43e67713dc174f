"""Show the market in a browser: python server.py --help"""

import sys

from market_abm.commands.server import main

if __name__ == "__main__":
    sys.exit(main())
