"""`python -m costq`, for systems where the `costq` script is not on the path."""

from .cli import main

if __name__ == "__main__":
    main()
