/* A model behind BridgeStan's C interface whose bounds depend on other
   parameters, for tests of initial values. In Stan it would be

     parameters {
       real<lower=0> a;
       array[2, 2] real<upper=10> g;
       ordered[2] o;
       real<lower=a, upper=a + 1> b;
       real<upper=g[1, 2]> c;
       real<lower=o[2]> d;
     }

   with a flat density. As in Stan, the coordinates of g go row by row, and its
   values and both lists of names column by column. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

const int bs_major_version = 2, bs_minor_version = 7, bs_patch_version = 0;

enum { DIM = 10 };
static const char names[] = "a,g.1.1,g.2.1,g.1.2,g.2.2,o.1,o.2,b,c,d";
static const int place_of_g[] = {1, 3, 2, 4};

void *bs_model_construct(const char *data, unsigned seed, char **error) { return malloc(1); }
void bs_model_destruct(void *m) { free(m); }
void bs_free_error_msg(char *message) { free(message); }
const char *bs_name(const void *m) { return "bounds_model"; }
const char *bs_model_info(const void *m) { return "STAN_THREADS=true"; }
const char *bs_param_names(const void *m, bool tp, bool gq) { return names; }
const char *bs_param_unc_names(const void *m) { return names; }
int bs_param_num(const void *m, bool tp, bool gq) { return DIM; }
int bs_param_unc_num(const void *m) { return DIM; }

static int fail(char **error, const char *message) {
  *error = strdup(message);
  return -1;
}

int bs_param_constrain(const void *m, bool tp, bool gq, const double *x, double *out, void *rng, char **error) {
  double v[DIM];
  v[0] = exp(x[0]);
  for (int i = 0; i < 4; i++) v[place_of_g[i]] = 10 - exp(x[1 + i]);
  v[5] = x[5], v[6] = x[5] + exp(x[6]);
  if (!(v[0] < v[0] + 1)) return fail(error, "lub_constrain: lb must be less than ub");
  v[7] = v[0] + 1 / (1 + exp(-x[7]));
  v[8] = v[3] - exp(x[8]);
  v[9] = v[6] + exp(x[9]);
  memcpy(out, v, sizeof v);
  return 0;
}

int bs_param_unconstrain(const void *m, const double *v, double *x, char **error) {
  if (!(v[0] >= 0)) return fail(error, "a is out of bounds");
  for (int i = 1; i <= 4; i++)
    if (!(v[i] <= 10)) return fail(error, "g is out of bounds");
  if (!(v[5] < v[6])) return fail(error, "o is not ordered");
  if (!(v[7] >= v[0] && v[7] <= v[0] + 1)) return fail(error, "b is out of bounds");
  if (!(v[8] <= v[3])) return fail(error, "c is out of bounds");
  if (!(v[9] >= v[6])) return fail(error, "d is out of bounds");
  x[0] = log(v[0]);
  for (int i = 0; i < 4; i++) x[1 + i] = log(10 - v[place_of_g[i]]);
  x[5] = v[5], x[6] = log(v[6] - v[5]);
  x[7] = log((v[7] - v[0]) / (v[0] + 1 - v[7]));
  x[8] = log(v[3] - v[8]);
  x[9] = log(v[9] - v[6]);
  return 0;
}

int bs_log_density(const void *m, bool propto, bool jacobian, const double *x, double *lp, char **error) {
  *lp = 0;
  return 0;
}

int bs_log_density_gradient(const void *m, bool propto, bool jacobian, const double *x, double *lp, double *grad, char **error) {
  memset(grad, 0, DIM * sizeof *grad);
  *lp = 0;
  return 0;
}
