"""Train a policy: python train.py config=pr76"""

import sys

from dubins_mtsp.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
