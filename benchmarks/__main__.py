"""The solvers' tables: `make bench`."""

from benchmarks import (
    arrays,
    calibration,
    frames,
    growth,
    guides,
    hardware,
    motion,
    static,
    vectors,
)
from benchmarks.report import fresh_server

if __name__ == "__main__":
    arrays.main()
    for module in (frames, growth, static, hardware):
        with fresh_server() as server:
            module.main(server)
    guides.main()
    motion.main(full=True)
    calibration.main()
    vectors.main()
