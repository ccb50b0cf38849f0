"""Speed, memory and paper-size accuracy. `make bench` runs them, and `make paper` reproduces the paper."""

import os

for _variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
