"""`python -m pinchwave`."""

from pinchwave.cli import main

if __name__ == "__main__":
    main()
