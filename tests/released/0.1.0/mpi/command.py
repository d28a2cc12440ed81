"""The JSON key that release 0.1.0 prints only under MPI. The argument is the command."""

import json
import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).parent.parent / "data"

for subcommand in ["fit", "path", "cv --folds 2"]:
    for flags, split, first in [
        ("plain.csv --alpha 1", "rows", 3),
        ("binary.csv --alpha 2 --loss hinge", "columns", 0.5),
    ]:
        line = f"{subcommand} {flags} --target y --tol 1e-9 --json"
        command = ["mpirun", "-n", "2", sys.argv[1], *line.split()]
        printed = json.loads(subprocess.check_output(command, cwd=DATA, stdin=subprocess.DEVNULL))
        fit, mpi = printed.get("path", [printed])[0], printed["mpi"]
        assert abs(fit["coefficients"][0] - first) < 1e-3, printed
        assert (mpi["ranks"], mpi["split"]) == (2, split), printed
        assert mpi["rounds"] > 0 and mpi["bytes"] > 0, printed
