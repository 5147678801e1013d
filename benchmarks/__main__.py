"""The solvers' tables: `make bench`."""

from benchmarks import frames, growth, hardware, static, vectors
from benchmarks.report import fresh_server

if __name__ == "__main__":
    for module in (frames, growth, static, hardware):
        with fresh_server() as server:
            module.main(server)
    vectors.main()
