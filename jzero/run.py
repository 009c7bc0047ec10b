"""`python -m jzero.run`: the same as `jzero train`."""

import sys

from jzero.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
