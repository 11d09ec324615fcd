/* Prints the latency (s) and the bandwidth (bytes a second) between two ranks: the model's two constants. */
#include <mpi.h>
#include <stdio.h>

enum { LONG = 1 << 15, TRIPS = 101 };

static double one_way(int bytes, int rank) {
    static char buffer[LONG];
    double least = 1e9;
    for (int trip = 0; trip < TRIPS; trip++) {
        double began = MPI_Wtime();
        if (rank == 0) MPI_Send(buffer, bytes, MPI_CHAR, 1, 0, MPI_COMM_WORLD);
        MPI_Recv(buffer, bytes, MPI_CHAR, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (rank == 1) MPI_Send(buffer, bytes, MPI_CHAR, 0, 0, MPI_COMM_WORLD);
        double taken = (MPI_Wtime() - began) / 2;
        if (taken < least) least = taken;
    }
    return least;
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    double latency = one_way(8, rank), extra = one_way(LONG, rank) - latency;
    /* Less than a microsecond is lost in the noise. */
    if (rank == 0) printf("%.3g %.3g\n", latency, LONG / (extra > 1e-6 ? extra : 1e-6));
    return MPI_Finalize();
}
