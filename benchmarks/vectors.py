"""Whether the kernels' arithmetic compiled to vector instructions. x86 only."""

import os
import re
import subprocess
import sys
import tempfile

from benchmarks.report import table

_ARITHMETIC = r"\bv?(?:add|sub|mul|div|sqrt|max|min|fn?m(?:add|sub)\d*)"


def counts():
    from pinchwave.solvers.kernels import ensemble, layout, moves, scan
    from pinchwave.solvers.warm_up import warm_up

    warm_up()
    for kernel in (scan.scan, moves.best_move, layout.fill_pool, ensemble.fill_gains):
        code = "".join(kernel.inspect_asm().values())
        packed = re.findall(_ARITHMETIC + r"p[sd]\b.*%([xyz])mm", code)
        bits = {"x": 128, "y": 256, "z": 512}[max(packed)]
        yield (
            f"`{kernel.__name__}`",
            len(packed),
            len(re.findall(_ARITHMETIC + r"s[sd]\b", code)),
            bits,
        )


def main():
    # Numba keeps no assembly of what it loads from its cache.
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "benchmarks.vectors"]
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)


if __name__ == "__main__":
    table("Instructions", ("Kernel", "Vector", "Scalar", "Widest, in bits"), counts())
