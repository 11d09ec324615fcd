/* The calls into PETSc, behind types that are the same for every build of it.
 * Every function that can fail returns PETSc's error code. */
#include <petsc/private/kspimpl.h> /* As any type of KSP must. */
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

#define OWN_TYPE "gea"

/* How far our own iteration has come. */
typedef struct {
  int iterations;
  double right_side, residual;
} Progress;

/* A linear system. `apply` gets arrays that do not overlap. */
typedef enum { MULTIPLY, PRECONDITION, COPY_SOLUTION } Task;
typedef struct {
  void *context;
  void (*apply)(void *context, int task, const double *from, double *to);
  void (*advance)(void *context, Progress *progress);
} System;

/* What the options have chosen. */
typedef struct {
  int own_iteration, needs_matrix, is_watched;
} Choices;

typedef struct {
  KSP ksp;
  Mat shell;
  Vec x, b;
  Choices choices;
  PetscBool takes_guess;
  PetscReal tolerance; /* As the case or the options have set it. */
  System system;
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

int gea_petsc_version(int version[3]) {
  PetscInt major, minor, patch, release;
  TRY(PetscGetVersionNumber(&major, &minor, &patch, &release));
  version[0] = (int)major, version[1] = (int)minor, version[2] = (int)patch;
  return OK;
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

static PetscErrorCode call(Solver *solver, Task task, Vec x, Vec y) {
  const PetscScalar *from;
  PetscScalar *to;
  PetscInt rows;
  int are_apart;
  TRY(VecGetLocalSize(x, &rows));
  TRY(VecGetArrayRead(x, &from));
  TRY(VecGetArrayWrite(y, &to));
  /* PETSc refuses the same vector twice, but two vectors can be given the same array. */
  are_apart = (uintptr_t)(from + rows) <= (uintptr_t)to || (uintptr_t)(to + rows) <= (uintptr_t)from;
  if (are_apart) solver->system.apply(solver->system.context, task, from, to);
  TRY(VecRestoreArrayWrite(y, &to));
  TRY(VecRestoreArrayRead(x, &from));
  if (!are_apart) SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_IDN, "The operator's vectors overlap");
  return OK;
}

static PetscErrorCode multiply(Mat matrix, Vec x, Vec y) {
  Solver *solver;
  TRY(MatShellGetContext(matrix, &solver));
  return call(solver, MULTIPLY, x, y);
}

static PetscErrorCode precondition(PC pc, Vec x, Vec y) {
  Solver *solver;
  TRY(PCShellGetContext(pc, (void *)&solver));
  return call(solver, PRECONDITION, x, y);
}

/* Our own type of KSP. Its vectors are fields, and its sums do not depend on the partition. PETSc's vectors are filled
 * only for those who watch. */

static PetscErrorCode build_solution(KSP ksp, Vec into, Vec *solution) {
  Solver *solver;
  TRY(KSPGetApplicationContext(ksp, (void *)&solver));
  if (!into) into = solver->x;
  if (solution) *solution = into;
  return call(solver, COPY_SOLUTION, solver->b, into);
}

static PetscErrorCode build_residual(KSP ksp, Vec work, Vec into, Vec *residual) {
  Solver *solver;
  TRY(KSPGetApplicationContext(ksp, (void *)&solver));
  TRY(build_solution(ksp, work, NULL));
  TRY(MatMult(solver->shell, work, into));
  *residual = into;
  return VecAYPX(into, -1.0, solver->b);
}

static PetscErrorCode drive(KSP ksp) {
  Solver *solver;
  Progress progress;
  TRY(KSPGetApplicationContext(ksp, (void *)&solver));
  if (!solver) SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "The type " OWN_TYPE " is for the outermost KSP alone");
  solver->system.advance(solver->system.context, &progress);
  /* The test takes its first norm for the one that the tolerance is relative to. */
  TRY(ksp->converged(ksp, 0, progress.right_side, &ksp->reason, ksp->cnvP));
  for (;;) {
    ksp->its = progress.iterations, ksp->rnorm = progress.residual;
    TRY(KSPLogResidualHistory(ksp, ksp->rnorm));
    TRY(KSPMonitor(ksp, ksp->its, ksp->rnorm));
    TRY(ksp->converged(ksp, PetscMax(ksp->its, 1), ksp->rnorm, &ksp->reason, ksp->cnvP));
    if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
    if (ksp->reason) return solver->choices.is_watched ? build_solution(ksp, NULL, NULL) : OK;
    solver->system.advance(solver->system.context, &progress);
  }
}

static PetscErrorCode set_up(KSP ksp) {
  (void)ksp;
  return OK;
}

static PetscErrorCode create_own(KSP ksp) {
  ksp->ops->setup = set_up;
  ksp->ops->solve = drive;
  ksp->ops->buildsolution = build_solution;
  ksp->ops->buildresidual = build_residual;
  return KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2);
}

/* Whether the options ask for a norm or a side of their own. */
static PetscErrorCode has_chosen_norm(PetscBool *chosen) {
  TRY(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", chosen));
  return *chosen ? OK : PetscOptionsHasName(NULL, NULL, "-ksp_pc_side", chosen);
}

/* Measuring the true residual spares the last application of the preconditioner. */
static PetscErrorCode prefer_true_residual(KSP ksp) {
  PetscBool chosen, able;
  TRY(has_chosen_norm(&chosen));
  TRY(PetscObjectTypeCompareAny((PetscObject)ksp, &able, KSPCG, KSPPIPECG, KSPFCG, KSPGMRES, KSPBCGS, KSPRICHARDSON, ""));
  return able && !chosen ? KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED) : OK;
}

/* A vector that is lent its array for each solve. */
static PetscErrorCode create_vector(PetscInt rows, Vec *vector) {
  int ranks;
  if (MPI_Comm_size(PETSC_COMM_WORLD, &ranks)) return PETSC_ERR_MPI;
  if (ranks == 1) return VecCreateSeqWithArray(PETSC_COMM_WORLD, 1, rows, NULL, vector);
  return VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, rows, PETSC_DETERMINE, NULL, vector);
}

/* Sets `*result` first, so that the caller can destroy it even after a failure. */
int gea_ksp_create(int64_t rows, int symmetric, int prefers_own, double tolerance, Solver **result, Choices *choices) {
  Solver *solver;
  KSP ksp;
  PC pc;
  PetscBool wants_stock, own_iteration, own_preconditioner, direct;
  PetscInt n = (PetscInt)rows;
  TRY(PetscNew(&solver));
  *result = solver;
  TRY(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, solver, &solver->shell));
  TRY(MatShellSetOperation(solver->shell, MATOP_MULT, (void (*)(void))multiply));
  TRY(create_vector(n, &solver->x));
  TRY(create_vector(n, &solver->b));
  TRY(KSPRegister(OWN_TYPE, create_own));
  TRY(KSPCreate(PETSC_COMM_WORLD, &solver->ksp));
  ksp = solver->ksp;
  TRY(KSPSetApplicationContext(ksp, solver));
  TRY(has_chosen_norm(&wants_stock));
  if (!wants_stock) TRY(PetscOptionsHasName(NULL, NULL, "-pc_type", &wants_stock));
  TRY(KSPSetType(ksp, prefers_own && !wants_stock ? OWN_TYPE : symmetric ? KSPCG : KSPBCGS));
  /* The absolute tolerance only keeps squares from underflowing. */
  TRY(KSPSetTolerances(ksp, tolerance, 1e-100, 1e30, 2000));
  TRY(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  TRY(KSPGetPC(ksp, &pc));
  TRY(PCSetType(pc, PCSHELL));
  TRY(KSPSetFromOptions(ksp));
  TRY(prefer_true_residual(ksp));
  solver->tolerance = ksp->rtol;
  TRY(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  TRY(PetscObjectTypeCompare((PetscObject)ksp, OWN_TYPE, &own_iteration));
  TRY(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &own_preconditioner));
  TRY(KSPGetInitialGuessNonzero(ksp, &solver->takes_guess));
  if (direct) solver->takes_guess = PETSC_FALSE;
  if (own_iteration && !own_preconditioner) SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "-ksp_type " OWN_TYPE " takes no -pc_type");
  if (own_iteration) TRY(KSPConvergedDefaultSetUIRNorm(ksp));
  if (own_preconditioner) {
    TRY(PCShellSetContext(pc, solver));
    TRY(PCShellSetApply(pc, precondition));
    TRY(PCShellSetName(pc, "gea-mpi multigrid"));
  }
  solver->choices.own_iteration = own_iteration;
  solver->choices.needs_matrix = !own_preconditioner;
  solver->choices.is_watched = ksp->numbermonitors || ksp->viewRhs || ksp->viewSol || ksp->viewFinalRes;
  *choices = solver->choices;
  return KSPSetOperators(ksp, solver->shell, solver->shell);
}

void gea_ksp_limit_tolerance(Solver *solver, double most) { solver->ksp->rtol = PetscMin(solver->tolerance, most); }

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

/* `x` receives the solution, and holds a first guess if it `has_guess`. `*failure` is PETSc's reason, or null. After
 * an error the solver is fit only to be destroyed. */
int gea_ksp_solve(Solver *solver, const System *system, double *b, double *x, int has_guess, int *iterations,
                  const char **failure) {
  PetscInt count;
  KSPConvergedReason reason;
  /* Told of a guess, PETSc does not write to `x`, which our own iteration has no use for. */
  int keeps_x = solver->choices.own_iteration || (has_guess && solver->takes_guess);
  solver->system = *system;
  TRY(KSPSetInitialGuessNonzero(solver->ksp, keeps_x ? PETSC_TRUE : PETSC_FALSE));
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
