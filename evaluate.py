"""Compare methods: python evaluate.py config=pr76"""

import sys

from dubins_mtsp.cli import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
