/* The calls into PETSc, behind types that are the same for every build of it.
 * Every function that can fail returns PETSc's error code. */
#include <petscksp.h>
#include <stdint.h>
#include <stdio.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "gea-mpi needs a PETSc with real, double-precision scalars"
#endif

#define TRY(call) \
  do { \
    PetscErrorCode code_ = (call); \
    if (code_) return code_; \
  } while (0)
#define OK ((PetscErrorCode)0)

/* Applies the matrix (0) or the preconditioner (1). */
typedef void (*Apply)(void *context, int which, const double *x, double *y);

typedef struct {
  KSP ksp;
  Mat shell;
  Vec x, b;
  Apply apply;
  void *context;
} Solver;

static char last_error[1024];

/* Keeps the first message of a failure, where PETSc would print a trace from every rank. */
static PetscErrorCode remember(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                               PetscErrorType type, const char *message, void *context) {
  (void)comm, (void)line, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) snprintf(last_error, sizeof last_error, "%s (in %s)", message ? message : "", function);
  return code;
}

const char *gea_petsc_error(void) { return last_error; }

int gea_petsc_index_bits(void) { return 8 * (int)sizeof(PetscInt); }

void gea_petsc_version(int version[3]) {
  PetscInt major = 0, minor = 0, patch = 0, release = 0;
  (void)PetscGetVersionNumber(&major, &minor, &patch, &release);
  version[0] = (int)major, version[1] = (int)minor, version[2] = (int)patch;
}

/* PETSc keeps `argv`. */
int gea_petsc_start(int argc, char **argv) {
  TRY(PetscPushErrorHandler(remember, NULL));
  return PetscInitialize(&argc, &argv, NULL, NULL);
}

int gea_petsc_stop(void) { return PetscFinalize(); }

int gea_petsc_unused_options(void (*each)(void *, const char *), void *context) {
  PetscInt count;
  char **names, **values;
  TRY(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) each(context, names[i]);
  return PetscOptionsLeftRestore(NULL, &count, &names, &values);
}

/* Zero in a PETSc built without logging. */
double gea_petsc_reductions(void) {
#if defined(PETSC_USE_LOG)
  return petsc_allreduce_ct;
#else
  return 0;
#endif
}

static PetscErrorCode call(Solver *solver, int which, Vec x, Vec y) {
  const PetscScalar *from;
  PetscScalar *to;
  TRY(VecGetArrayRead(x, &from));
  TRY(VecGetArrayWrite(y, &to));
  solver->apply(solver->context, which, from, to);
  TRY(VecRestoreArrayWrite(y, &to));
  return VecRestoreArrayRead(x, &from);
}

static PetscErrorCode multiply(Mat matrix, Vec x, Vec y) {
  Solver *solver;
  TRY(MatShellGetContext(matrix, &solver));
  return call(solver, 0, x, y);
}

static PetscErrorCode precondition(PC pc, Vec x, Vec y) {
  Solver *solver;
  TRY(PCShellGetContext(pc, (void *)&solver));
  return call(solver, 1, x, y);
}

/* Measuring the true residual spares the last application of the preconditioner. */
static PetscErrorCode prefer_true_residual(KSP ksp) {
  PetscBool chosen, able;
  TRY(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &chosen));
  if (!chosen) TRY(PetscOptionsHasName(NULL, NULL, "-ksp_pc_side", &chosen));
  TRY(PetscObjectTypeCompareAny((PetscObject)ksp, &able, KSPCG, KSPPIPECG, KSPFCG, KSPGMRES, KSPBCGS, KSPRICHARDSON, ""));
  return able && !chosen ? KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED) : OK;
}

/* Sets `*result` first, so that the caller can destroy it even after a failure. */
int gea_ksp_create(int64_t rows, int symmetric, double tolerance, Solver **result, int *needs_matrix) {
  Solver *solver;
  PC pc;
  PetscBool ours, direct;
  PetscInt n = (PetscInt)rows;
  TRY(PetscNew(&solver));
  *result = solver;
  TRY(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, solver, &solver->shell));
  TRY(MatShellSetOperation(solver->shell, MATOP_MULT, (void (*)(void))multiply));
  TRY(MatCreateVecs(solver->shell, &solver->x, &solver->b));
  TRY(KSPCreate(PETSC_COMM_WORLD, &solver->ksp));
  TRY(KSPSetType(solver->ksp, symmetric ? KSPCG : KSPBCGS));
  /* The absolute tolerance only keeps squares from underflowing. */
  TRY(KSPSetTolerances(solver->ksp, tolerance, 1e-100, 1e30, 2000));
  TRY(KSPSetInitialGuessNonzero(solver->ksp, PETSC_TRUE));
  TRY(KSPGetPC(solver->ksp, &pc));
  TRY(PCSetType(pc, PCSHELL));
  TRY(KSPSetFromOptions(solver->ksp));
  TRY(prefer_true_residual(solver->ksp));
  TRY(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &direct));
  if (direct) TRY(KSPSetInitialGuessNonzero(solver->ksp, PETSC_FALSE));
  TRY(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &ours));
  *needs_matrix = !ours;
  if (ours) {
    TRY(PCShellSetContext(pc, solver));
    TRY(PCShellSetApply(pc, precondition));
    TRY(PCShellSetName(pc, "gea-mpi multigrid"));
  }
  return KSPSetOperators(solver->ksp, solver->shell, solver->shell);
}

/* This rank's rows of the matrix from which a stock preconditioner is built. */
int gea_ksp_set_matrix(Solver *solver, int64_t rows, const int64_t *starts, const int64_t *columns, const double *values) {
  Mat matrix;
  PetscInt n = (PetscInt)rows, *i, *j;
  TRY(PetscMalloc2(rows + 1, &i, starts[rows], &j));
  for (int64_t k = 0; k <= rows; k++) i[k] = (PetscInt)starts[k];
  for (int64_t k = 0; k < starts[rows]; k++) j[k] = (PetscInt)columns[k];
  TRY(MatCreate(PETSC_COMM_WORLD, &matrix));
  TRY(MatSetSizes(matrix, n, n, PETSC_DETERMINE, PETSC_DETERMINE));
  TRY(MatSetType(matrix, MATAIJ));
  /* Whichever of the two does not match the matrix does nothing. */
  TRY(MatSeqAIJSetPreallocationCSR(matrix, i, j, values));
  TRY(MatMPIAIJSetPreallocationCSR(matrix, i, j, values));
  TRY(PetscFree2(i, j));
  TRY(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  TRY(KSPSetOperators(solver->ksp, solver->shell, matrix));
  return MatDestroy(&matrix);
}

/* `x` holds the first guess, and receives the solution. `*failure` is PETSc's reason, or null. */
int gea_ksp_solve(Solver *solver, Apply apply, void *context, double *b, double *x, int *iterations, const char **failure) {
  PetscInt count;
  KSPConvergedReason reason;
  solver->apply = apply;
  solver->context = context;
  TRY(VecPlaceArray(solver->b, b));
  TRY(VecPlaceArray(solver->x, x));
  TRY(KSPSolve(solver->ksp, solver->b, solver->x));
  TRY(VecResetArray(solver->b));
  TRY(VecResetArray(solver->x));
  TRY(KSPGetIterationNumber(solver->ksp, &count));
  TRY(KSPGetConvergedReason(solver->ksp, &reason));
  *iterations = (int)count;
  *failure = reason < 0 ? KSPConvergedReasons[reason] : NULL;
  return OK;
}

int gea_ksp_destroy(Solver *solver) {
  if (!solver) return OK;
  TRY(KSPDestroy(&solver->ksp));
  TRY(VecDestroy(&solver->x));
  TRY(VecDestroy(&solver->b));
  TRY(MatDestroy(&solver->shell));
  return PetscFree(solver);
}
