#!/usr/bin/env bash
# Runs one case. Before the time limit it writes a checkpoint and stops.
#
#   sbatch --ntasks 64 --time 2:00:00 scripts/slurm/job.sbatch CASE.toml [GEA-MPI OPTIONS]
#
# GEA_MPI       the program (default: gea-mpi, on the PATH)
# GEA_LAUNCHER  for instance "srun --mpi=pmix" (default: mpirun, or srun where there is none)
#
#SBATCH --job-name=gea-mpi
#SBATCH --output=gea-mpi-%j.log
#SBATCH --signal=B:USR1@120
set -euo pipefail
: "${1:?usage: sbatch [SLURM OPTIONS] job.sbatch CASE.toml [GEA-MPI OPTIONS]}"

# Without --ntasks there is only a list for the nodes, such as 72(x2),36.
ranks=${SLURM_NTASKS:-$(($(sed 's/(x/*/g; s/)//g; s/,/+/g' <<<"${SLURM_TASKS_PER_NODE:-1}")))}
read -ra launcher <<<"${GEA_LAUNCHER:-$(command -v mpirun >/dev/null && echo mpirun || echo srun)}"

# gea-mpi watches the job's end time itself. A signal reaches it as a file, since some launchers die of signals.
export GEA_STOP_FILE=$PWD/.gea-mpi-$SLURM_JOB_ID.stop SLURM_KILL_BAD_EXIT=1
rm -f "$GEA_STOP_FILE"
trap 'rm -f "$GEA_STOP_FILE"' EXIT
trap 'signalled=1; touch "$GEA_STOP_FILE"' USR1 TERM
"${launcher[@]}" -n "$ranks" "${GEA_MPI:-gea-mpi}" "$@" &

# A trapped signal ends `wait` early, so wait again until the run itself has ended.
signalled=1
while ((signalled)); do
    signalled=0 status=0
    wait $! || status=$?
done
exit "$status"
