"""Start the benchmark with one BLAS thread, so that CPU time measures the work done."""

import os
import sys

if __name__ == "__main__":
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    from .command import main  # numpy reads the variables when it is imported

    sys.exit(main())
