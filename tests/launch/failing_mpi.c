/* Spoils one MPI call of the process that it is preloaded into: the FAIL_AT-th of the function FAIL gets a negative count. */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

static int spoilt(const char *function, int count) {
    static int calls;
    return !strcmp(getenv("FAIL"), function) && ++calls == atoi(getenv("FAIL_AT")) ? -1 : count;
}

int MPI_Bcast(void *values, int count, MPI_Datatype type, int root, MPI_Comm ranks) {
    return PMPI_Bcast(values, spoilt("Bcast", count), type, root, ranks);
}

int MPI_Isend(const void *values, int count, MPI_Datatype type, int to, int tag, MPI_Comm ranks, MPI_Request *request) {
    return PMPI_Isend(values, spoilt("Isend", count), type, to, tag, ranks, request);
}

int MPI_Issend(const void *values, int count, MPI_Datatype type, int to, int tag, MPI_Comm ranks, MPI_Request *request) {
    return PMPI_Issend(values, spoilt("Issend", count), type, to, tag, ranks, request);
}
