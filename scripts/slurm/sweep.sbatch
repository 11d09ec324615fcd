#!/usr/bin/env bash
# A scaling study inside one allocation: 1, 2, 4, ... ranks in turn, up to all its tasks.
#
#   sbatch --ntasks 256 --exclusive --time 1:00:00 scripts/slurm/sweep.sbatch study CASE.toml [SCALING.PY OPTIONS]
#
# `strong` or `weak`, in place of `study`, makes one of its two sweeps.
# Submit it from the checkout, or name the checkout in GEA_ROOT. Submitted again, it runs what is missing.
# GEA_MPI and GEA_LAUNCHER are as in job.sbatch. For one job a size, use scripts/scaling.py --submit.
#
#SBATCH --job-name=gea-mpi-sweep
#SBATCH --output=gea-mpi-sweep-%j.log
set -euo pipefail
: "${1:?usage: sbatch [SLURM OPTIONS] sweep.sbatch study|strong|weak [SCALING.PY OPTIONS]}"

export SLURM_NTASKS=${SLURM_NTASKS:-$(($(sed 's/(x/*/g; s/)//g; s/,/+/g' <<<"${SLURM_TASKS_PER_NODE:-1}")))}
exec "${GEA_ROOT:-$SLURM_SUBMIT_DIR}/scripts/scaling.py" "$1" --max-ranks "$SLURM_NTASKS" "${@:2}"
