#!/usr/bin/env bash
# What the trials of SLURM, of two hosts and of other libraries share. Source it.
# shellcheck source=scripts/setup
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/setup"

# await SECONDS WHAT TEST...
await() {
    local deadline=$((SECONDS + $1))
    until "${@:3}"; do
        ((SECONDS < deadline)) || fail "waited $1 s for $2"
        sleep 0.1
    done
}
has_ended() { ! kill -0 "$1" 2>/dev/null; }
has_status() { grep -q "\"status\": \"$2\"" "$1/summary.json" || fail "$1 is not $2"; }
has_ranks() { grep -q "\"ranks\": $2," "$1/summary.json" || fail "$1 did not run on $2 ranks"; }
has_checkpoint() { compgen -G "$1/checkpoints/*.h5" >/dev/null; }

# have_same_bits FOLDER FOLDER
have_same_bits() {
    { cmp "$1/series.csv" "$2/series.csv" && diff --recursive --brief "$1/snapshots" "$2/snapshots"; } ||
        fail "$1 differs from $2"
}

# Starts the calling script again as the first process of new namespaces, with GEA_MPI set. It then has no network
# interface but loopback, and nothing outlives it.
enter_namespaces() {
    [[ -n ${GEA_MPI:-} ]] || build
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    exec "${as_root[@]}" unshare --net --uts --pid --fork --kill-child --mount-proc \
        env GEA_MPI="$(realpath "$(command -v "${GEA_MPI:-$release/gea-mpi}")")" GEA_PYTHON="$python" \
        OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 PYTHONDONTWRITEBYTECODE=1 \
        OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none "$(realpath "$0")" --inside
}
