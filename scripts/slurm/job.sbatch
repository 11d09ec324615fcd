#!/usr/bin/env bash
# Runs one case. Five minutes before the time limit it writes a checkpoint and stops.
#
#   sbatch --ntasks 64 --time 2:00:00 scripts/slurm/job.sbatch CASE.toml [GEA-MPI OPTIONS]
#
# GEA_MPI       the program (default: gea-mpi, on the PATH)
# GEA_LAUNCHER  mpirun (the default), or for instance "srun --mpi=pmix"
#
#SBATCH --job-name=gea-mpi
#SBATCH --output=gea-mpi-%j.log
#SBATCH --signal=B:USR1@300
set -euo pipefail
: "${1:?usage: sbatch [SLURM OPTIONS] job.sbatch CASE.toml [GEA-MPI OPTIONS]}"

read -ra launcher <<<"${GEA_LAUNCHER:-mpirun}"
# With exec the launcher receives SLURM's warning, and passes it to the ranks.
exec "${launcher[@]}" -n "${SLURM_NTASKS:-1}" "${GEA_MPI:-gea-mpi}" "$@"
