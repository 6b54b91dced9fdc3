/* A model behind BridgeStan's C interface, for tests. In Stan it would be

     data { real center; }
     parameters { matrix[1, 2] mu; real<lower=0> sigma; }
     transformed parameters { real variance = sigma^2; }
     model { to_vector(mu) ~ normal(center, 1); sigma ~ gamma(3, 2); }
     generated quantities { real draw = normal_rng(0, sigma); }

   so E mu = center, E sigma = 1.5 and E variance = 3. Build it with
   cc -shared -fPIC -o model.so model.c -lm, and any of these:

     -DTHREADS      claim STAN_THREADS=true; without it, overlapping calls abort
     -DMAJOR=3      claim another version
     -DNO_VERSION   leave out the version, as BridgeStan 1.x does
     -DNO_GRADIENT  leave out bs_log_density_gradient
     -DDIM=0        claim another number of coordinates

   Like the real thing, it keeps its outputs on failure and leaves the error
   pointer alone on success. Its name tells how much is not yet freed. */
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
#ifndef DIM
#define DIM 3
#endif
#ifndef NO_VERSION
const int bs_major_version = MAJOR, bs_minor_version = 6, bs_patch_version = 1;
#endif

/* A C int leaves the upper half of its register undefined. Fill it, to catch a
   caller who reads it. */
typedef int64_t c_int;
static c_int as_int(int v) { return (c_int)(0x5a5a5a5a00000000u | (uint32_t)v); }

typedef struct {
  double center;
  char name[64];
} model;

static atomic_int messages, models;
static void (*print)(const char *, size_t);

static c_int fail(char **error, const char *message) {
  if (error) {
    if (*error) abort(); /* the caller did not reset it */
    *error = strcpy(malloc(strlen(message) + 1), message);
    messages++;
  }
  return as_int(-1);
}

void bs_free_error_msg(char *message) {
  free(message);
  messages--;
}

c_int bs_set_print_callback(void (*callback)(const char *, size_t), char **error) {
  print = callback;
  return as_int(0);
}

model *bs_model_construct(const char *data, unsigned seed, char **error) {
  double center;
  const char *at = data ? strstr(data, "\"center\"") : NULL;
  if (!at || sscanf(at, "\"center\" : %lf", &center) != 1) {
    fail(error, "variable does not exist; variable name=center\n");
    return NULL;
  }
  char line[32];
  int size = snprintf(line, sizeof line, "seed %u\n", seed);
  if (print) print(line, size); else fputs(line, stdout);
  model *m = malloc(sizeof *m);
  m->center = center;
  if (messages || models) snprintf(m->name, sizeof m->name, "test_model_%d_messages_%d_models", messages, models);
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
  if (gq) return tp ? "mu.1.1,mu.1.2,sigma,variance,draw" : "mu.1.1,mu.1.2,sigma,draw";
  return tp ? "mu.1.1,mu.1.2,sigma,variance" : "mu.1.1,mu.1.2,sigma";
}

const char *bs_param_unc_names(const model *m) { return "mu.1.1,mu.1.2,sigma"; }
c_int bs_param_num(const model *m, bool tp, bool gq) { return as_int(3 + tp + gq); }
c_int bs_param_unc_num(const model *m) { return as_int(DIM); }

c_int bs_param_constrain(const model *m, bool tp, bool gq, const double *x, double *out, void *rng, char **error) {
  if (gq) return fail(error, "include_gq=true but rng=nullptr");
  if (tp && isinf(exp(2 * x[2]))) return fail(error, "variance is inf");
  out[0] = x[0], out[1] = x[1], out[2] = exp(x[2]);
  if (tp) out[3] = out[2] * out[2];
  return as_int(0);
}

c_int bs_param_unconstrain(const model *m, const double *values, double *x, char **error) {
  if (values[2] < 0) return fail(error, "lb_free: Lower bounded variable is negative");
  x[0] = values[0], x[1] = values[1], x[2] = log(values[2]);
  return as_int(0);
}

static c_int evaluate(const model *m, bool propto, bool jacobian, const double *x, double *lp, double *grad, char **error) {
  double sigma = exp(x[2]), a = x[0] - m->center, b = x[1] - m->center;
  if (!(sigma > 0) || isinf(sigma)) return fail(error, "gamma_lpdf: Random variable must be positive finite!\n");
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
  return evaluate(m, propto, jacobian, x, lp, NULL, error);
}

#ifndef NO_GRADIENT
c_int bs_log_density_gradient(const model *m, bool propto, bool jacobian, const double *x, double *lp, double *grad, char **error) {
  return evaluate(m, propto, jacobian, x, lp, grad, error);
}
#endif
