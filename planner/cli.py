"""The released name of the command line, which is in `dubins_mtsp.cli`."""

from ..cli import main

__all__ = ["main"]

if __name__ == "__main__":
    raise SystemExit(main())
