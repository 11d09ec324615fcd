#!/usr/bin/env bash
# Runs one case over as many time limits as it takes, putting itself back in the queue after each.
#
#   sbatch --ntasks 64 --time 2:00:00 scripts/slurm/requeue.sbatch CASE.toml OUTPUT_FOLDER [GEA-MPI OPTIONS]
#
# A run that fails, is cancelled or makes no progress is not requeued.
# GEA_MPI and GEA_LAUNCHER are as in job.sbatch.
#
#SBATCH --job-name=gea-mpi
#SBATCH --output=gea-mpi-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@300
set -euo pipefail
output=${2:?usage: sbatch [SLURM OPTIONS] requeue.sbatch CASE.toml OUTPUT_FOLDER [GEA-MPI OPTIONS]}

# The value of a top-level key of the summary, or nothing before the first run.
summary() { sed -n "s/^  \"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" 2>/dev/null <"$output/summary.json" || true; }

steps_before=$(summary steps)
read -ra launcher <<<"${GEA_LAUNCHER:-mpirun}"
"${launcher[@]}" -n "${SLURM_NTASKS:-1}" "${GEA_MPI:-gea-mpi}" "$1" --output "$output" --restart auto "${@:3}" &
run=$!

# A trapped signal ends `wait` early, so wait again until the run itself has ended.
trap 'warned=1; kill -USR1 "$run" 2>/dev/null || true' USR1
warned=1
while ((warned)); do
    warned=0 status=0
    wait "$run" || status=$?
done
((status == 0)) || exit "$status"

if [[ $(summary status) == finished ]]; then
    echo "The case is finished."
elif [[ $(summary steps) == "${steps_before:-0}" ]]; then
    echo "error: no step was taken in this job, so it is not requeued; give it a longer --time" >&2
    exit 1
else
    echo "Stopped at $(summary time) s; requeueing."
    scontrol requeue "$SLURM_JOB_ID"
fi
