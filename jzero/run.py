"""`python -m jzero.run`: the same as `jzero train`."""

import sys

from jzero.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "train")
    sys.exit(main())
