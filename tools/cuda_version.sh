#!/bin/sh
# Prints the CUDA version for this machine's GPUs, or nothing if it has none.
# CUDA 13 needs driver 580, and compute capability 7.5 (the V100 has 7.0).
nvidia-smi -L 2> /dev/null | grep -q '^GPU' || exit 0
nvidia-smi --query-gpu=driver_version,compute_cap --format=csv,noheader 2>&1 | awk -F, '
    /not a valid field/ || ($1 + 0 > 0 && ($1 + 0 < 580 || $2 + 0 < 7.5)) { old = 1 }
    END { print old ? 12 : 13 }'
