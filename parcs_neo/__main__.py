"""`python -m parcs_neo` is the same as `parcs-neo`."""

from parcs_neo.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
