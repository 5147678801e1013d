"""Whether the kernels' arithmetic compiled to vector instructions. x86 only."""

import os
import re
import subprocess
import sys
import tempfile

from benchmarks.report import table

_ARITHMETIC = r"\bv?(?:add|sub|mul|div|sqrt|max|min|fn?m(?:add|sub)\d*)"
_HOT = "scan", "best_move", "fill_pool", "sample_errors", "sample_band"


def counts():
    from pinchwave.solvers.layouts.one_guide.solve import solve_on_one_guide
    from pinchwave.solvers.warm_up import warm_up

    warm_up(several_guides=False)
    (assembly,) = solve_on_one_guide.inspect_asm().values()
    functions = re.findall(r"^(_ZN9pinchwave\S+):$(.*?)^\.Lfunc_end", assembly, re.M | re.S)
    for kernel in _HOT:
        code = "".join(body for name, body in functions if f"{len(kernel)}{kernel}B" in name)
        packed = re.findall(_ARITHMETIC + r"p[sd]\b.*%([xyz])mm", code)
        scalar = re.findall(_ARITHMETIC + r"s[sd]\b", code)
        yield f"`{kernel}`", len(packed), len(scalar), {"x": 128, "y": 256, "z": 512}[max(packed)]


def main():
    # Numba keeps no assembly of what it loads from its cache.
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "benchmarks.vectors"]
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)


if __name__ == "__main__":
    table("Instructions", ("Kernel", "Vector", "Scalar", "Widest, in bits"), counts())
