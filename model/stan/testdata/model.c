/* A model behind BridgeStan's C interface, for tests. In Stan it would be

     data { real center; }
     parameters { matrix[1, 2] mu; real<lower=0> sigma; }
     transformed parameters { real variance = sigma^2; }
     model { to_vector(mu) ~ normal(center, 1); sigma ~ gamma(3, 2); }
     generated quantities { real draw = normal_rng(mu[1, 1], sigma); }

   so E mu = center, E sigma = 1.5, E variance = 3, and draw has mean center and
   variance 4. Build it with
   cc -shared -fPIC -o model.so model.c -lm, and any of these:

     -DTHREADS      claim STAN_THREADS=true; without it, overlapping calls abort
     -DMAJOR=3      be another version; likewise MINOR and PATCH
     -DODE          need the autodiff tape in every block, as Sundials' solvers do
     -DTROUBLE      also generate root = sqrt(mu[1, 1] - center), and reject if
                    mu[1, 2] > center + 2
     -DSTATES       also generate state[i] = 1 + (mu[1, 1] > center + 2 + i / 2.0)
                    for i in 1:4, which like a decoded path hardly ever changes
     -DLOUD         print "rng" on making a generator
     -DNO_VERSION   leave out the version, as BridgeStan 1.x does
     -DNO_GRADIENT  leave out bs_log_density_gradient
     -DDIM=0        claim another number of coordinates

   Like the real thing, it keeps its outputs on failure and leaves the error
   pointer alone on success. Its name tells how much is not yet freed. With
   THREADS each thread needs a tape of its own. The loading thread has one, and
   the calls that make one are those that do so in the version claimed. */
#include <math.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef MAJOR
#define MAJOR 2
#endif
#ifndef MINOR
#define MINOR 6
#endif
#ifndef PATCH
#define PATCH 1
#endif
#define SINCE(minor, patch) (MINOR * 100 + PATCH >= minor * 100 + patch)
#ifndef ODE
#define ODE 0
#endif
#ifdef TROUBLE
#define ROOT ",root"
#else
#define ROOT ""
#define TROUBLE 0
#endif
#ifdef STATES
#define GENERATED "draw" ROOT ",state.1,state.2,state.3,state.4"
#else
#define GENERATED "draw" ROOT
#define STATES 0
#endif
#ifndef LOUD
#define LOUD 0
#endif
#ifndef DIM
#define DIM 3
#endif
#ifndef NO_VERSION
const int bs_major_version = MAJOR, bs_minor_version = MINOR, bs_patch_version = PATCH;
#endif

/* A C int leaves the upper half of its register undefined. Fill it, to catch a
   caller who reads it. */
typedef int64_t c_int;
static c_int as_int(int v) { return (c_int)(0x5a5a5a5a00000000u | (uint32_t)v); }

typedef struct {
  double center;
  char name[64];
} model;

#ifdef THREADS
static _Thread_local bool tape;
#else
static bool tape;
#endif
__attribute__((constructor)) static void on_load(void) { tape = true; }

static void use_tape(bool makes, bool needs) {
  if (makes) tape = true;
  if (needs && !tape) abort();
}

static atomic_int messages, models, generators;
static void (*print)(const char *, size_t);

/* The message names the call, and for a construction before 2.7 its arguments. */
static c_int fail_in(char **error, const char *call, const char *arguments, const char *message) {
  if (error) {
    if (*error) abort(); /* the caller did not reset it */
    *error = malloc(strlen(call) + strlen(arguments) + strlen(message) + 32);
    sprintf(*error, "%s(%s) failed with exception: %s\n", call, arguments, message);
    messages++;
  }
  return as_int(-1);
}
#define fail(error, message) fail_in(error, __func__, "", message)

void bs_free_error_msg(char *message) {
  free(message);
  messages--;
}

c_int bs_set_print_callback(void (*callback)(const char *, size_t), char **error) {
  print = callback;
  return as_int(0);
}

model *bs_model_construct(const char *data, unsigned seed, char **error) {
  use_tape(SINCE(7, 0), ODE);
  double center;
  const char *at = data ? strstr(data, "\"center\"") : NULL;
  if (!at || sscanf(at, "\"center\" : %lf", &center) != 1) {
    char *arguments = calloc(strlen(data) + 16, 1);
    if (!SINCE(7, 0)) sprintf(arguments, "%s, %u", data, seed);
    fail_in(error, "construct", arguments, "variable does not exist; variable name=center");
    free(arguments);
    return NULL;
  }
  char line[32];
  int size = snprintf(line, sizeof line, "seed %u\n", seed);
  if (print) print(line, size); else fputs(line, stdout);
  model *m = malloc(sizeof *m);
  m->center = center;
  if (messages || models) snprintf(m->name, sizeof m->name, "test_model_%d_messages_%d_models", messages, models);
  else if (generators) strcpy(m->name, "test_model_with_generators");
  else strcpy(m->name, "test_model");
  models++;
  return m;
}

void bs_model_destruct(model *m) {
  m->center = 1e9; /* so that a use after this shows */
  free(m);
  models--;
}

const char *bs_name(const model *m) { return m->name; }

const char *bs_model_info(const model *m) {
  return "BridgeStan version: 2.6.1\nStan version: 2.36.0\nStan C++ Defines:\n"
#ifdef THREADS
         "\tSTAN_THREADS=true\n";
#else
         "\tSTAN_THREADS=false\n";
#endif
}

const char *bs_param_names(const model *m, bool tp, bool gq) {
  if (gq) return tp ? "mu.1.1,mu.1.2,sigma,variance," GENERATED : "mu.1.1,mu.1.2,sigma," GENERATED;
  return tp ? "mu.1.1,mu.1.2,sigma,variance" : "mu.1.1,mu.1.2,sigma";
}

const char *bs_param_unc_names(const model *m) { return "mu.1.1,mu.1.2,sigma"; }
c_int bs_param_num(const model *m, bool tp, bool gq) { return as_int(3 + tp + gq * (1 + TROUBLE + 4 * STATES)); }
c_int bs_param_unc_num(const model *m) { return as_int(DIM); }

uint64_t *bs_rng_construct(unsigned seed, char **error) {
  uint64_t *rng = malloc(sizeof *rng);
  *rng = seed;
  generators++;
  if (LOUD) print("rng\n", 4);
  return rng;
}

void bs_rng_destruct(uint64_t *rng) {
  free(rng);
  generators--;
}

/* A weak generator, as Stan's old one is: seeds that are near give draws that are. */
static double uniform(uint64_t *rng) {
  *rng = (*rng * 1664525 + 1013904223) & 0xffffffff;
  return (*rng + 0.5) / 4294967296.0;
}

c_int bs_param_constrain(const model *m, bool tp, bool gq, const double *x, double *out, uint64_t *rng, char **error) {
  if (gq && !rng) return fail(error, "include_gq=true but rng=nullptr");
  use_tape(SINCE(7, 0), ODE);
  if (tp && isinf(exp(2 * x[2]))) return fail(error, "variance is inf");
  if (gq && TROUBLE && x[1] > m->center + 2) return fail(error, "rejected in generated quantities");
  out[0] = x[0], out[1] = x[1], out[2] = exp(x[2]);
  if (tp) out[3] = out[2] * out[2];
  if (gq) {
    double radius = sqrt(-2 * log(uniform(rng)));
    out[3 + tp] = x[0] + out[2] * radius * cos(8 * atan(1) * uniform(rng));
    if (TROUBLE) out[4 + tp] = sqrt(x[0] - m->center);
    for (int i = 1; i <= 4 * STATES; i++) out[3 + tp + TROUBLE + i] = 1 + (x[0] > m->center + 2 + i / 2.0);
  }
  return as_int(0);
}

c_int bs_param_unconstrain(const model *m, const double *values, double *x, char **error) {
  if (values[2] < 0) return fail(error, "lb_free: Lower bounded variable is negative");
  x[0] = values[0], x[1] = values[1], x[2] = log(values[2]);
  return as_int(0);
}

static c_int evaluate(const model *m, bool propto, bool jacobian, const double *x, double *lp, double *grad, char **error) {
  double sigma = exp(x[2]), a = x[0] - m->center, b = x[1] - m->center;
  if (!(sigma > 0) || isinf(sigma)) return fail(error, "gamma_lpdf: Random variable must be positive finite!");
#ifndef THREADS
  static atomic_int inside;
  if (inside++) abort();
  for (volatile int i = 0; i < 200; i++) {}
  inside--;
#endif
  *lp = -(a * a + b * b) / 2 + (2 + jacobian) * x[2] - 2 * sigma;
  if (!propto) *lp += log(4) - log(8 * atan(1));
  if (grad) grad[0] = -a, grad[1] = -b, grad[2] = 2 + jacobian - 2 * sigma;
  return as_int(0);
}

c_int bs_log_density(const model *m, bool propto, bool jacobian, const double *x, double *lp, char **error) {
  use_tape(SINCE(7, 0) || (propto && (!SINCE(2, 0) || SINCE(6, 2))), propto || ODE);
  return evaluate(m, propto, jacobian, x, lp, NULL, error);
}

#ifndef NO_GRADIENT
c_int bs_log_density_gradient(const model *m, bool propto, bool jacobian, const double *x, double *lp, double *grad, char **error) {
  use_tape(true, true);
  return evaluate(m, propto, jacobian, x, lp, grad, error);
}
#endif
