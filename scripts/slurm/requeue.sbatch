#!/usr/bin/env bash
# Runs one case over as many time limits as it takes, putting itself back in the queue after each.
#
#   sbatch --ntasks 64 --time 2:00:00 scripts/slurm/requeue.sbatch CASE.toml OUTPUT_FOLDER [GEA-MPI OPTIONS]
#
# A run that fails, is cancelled, makes no progress or is stopped by OUTPUT_FOLDER/gea-mpi.stop is not requeued.
# The ranks, the signals, GEA_MPI and GEA_LAUNCHER are as in job.sbatch: SLURM runs a copy of this file, which
# cannot find that one.
#
#SBATCH --job-name=gea-mpi
#SBATCH --output=gea-mpi-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
set -euo pipefail
output=${2:?usage: sbatch [SLURM OPTIONS] requeue.sbatch CASE.toml OUTPUT_FOLDER [GEA-MPI OPTIONS]}

# The value of a top-level key of the summary, or nothing before the first run.
summary() { sed -n "s/^  \"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" 2>/dev/null <"$output/summary.json" || true; }

steps_before=$(summary steps) cancelled=0
ranks=${SLURM_NTASKS:-$(($(sed 's/(x/*/g; s/)//g; s/,/+/g' <<<"${SLURM_TASKS_PER_NODE:-1}")))}
read -ra launcher <<<"${GEA_LAUNCHER:-$(command -v mpirun >/dev/null && echo mpirun || echo srun)}"

export GEA_STOP_FILE=$PWD/.gea-mpi-$SLURM_JOB_ID.stop SLURM_KILL_BAD_EXIT=1
rm -f "$GEA_STOP_FILE"
trap 'rm -f "$GEA_STOP_FILE"' EXIT
trap 'signalled=1; touch "$GEA_STOP_FILE"' USR1
trap 'signalled=1 cancelled=1; touch "$GEA_STOP_FILE"' TERM
"${launcher[@]}" -n "$ranks" "${GEA_MPI:-gea-mpi}" "$1" --output "$output" --restart auto "${@:3}" &

signalled=1
while ((signalled)); do
    signalled=0 status=0
    wait $! || status=$?
done
((status == 0)) || exit "$status"

if [[ $(summary status) == finished ]]; then
    echo "The case is finished."
elif ((cancelled)) || [[ $(summary reason) == *gea-mpi.stop* ]]; then
    echo "Stopped on request at $(summary time) s, and not requeued."
elif [[ $(summary steps) == "${steps_before:-0}" ]]; then
    echo "error: no step was taken in this job, so it is not requeued; give it a longer --time" >&2
    exit 1
else
    echo "Stopped at $(summary time) s; requeueing."
    scontrol requeue "$SLURM_JOB_ID"
fi
