# Times the peers. The Go program calls these functions and reads the numbers they return.

installed_version <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) return(NULL)
  unlist(packageVersion(package))
}

now <- function() unclass(Sys.time())

# Runs pairs until they have taken `budget` steps. pair(i) returns the seconds and
# the steps of pair i, and 1 if it met. The result is their sum.
run_pairs <- function(pair, budget) {
  total <- c(0, 0, 0)
  i <- 0
  while (total[2] < budget) {
    total <- total + pair(i)
    i <- i + 1
  }
  total
}

# Keeps a logistic regression for rwmcouplings, and returns its log density at the starts.
set_logistic <- function(yX, prior_sd, factor, starts) {
  logistic <<- list(
    target = list(target_type = "logistic_regression", yX = yX, lambda = prior_sd),
    covariance = tcrossprod(factor), starts = starts
  )
  apply(starts, 2, function(x) rwmcouplings::logpi_cpp(logistic$target, x))
}

time_rwmcouplings <- function(name, size, threshold, budget, seed) {
  run <- getExportedValue("rwmcouplings", name)
  target <- logistic$target
  sampler <- list(Sigma = size^2 * logistic$covariance, thresh = threshold)
  rwmcouplings::SetSeed_cpp(seed)
  set.seed(seed)
  run_pairs(function(i) {
    two <- sample(ncol(logistic$starts), 2)
    x <- logistic$starts[, two[1]]
    y <- logistic$starts[, two[2]]
    t0 <- now()
    run(target, sampler, x, y, 0) # the call's set-up, which is taken off
    t1 <- now()
    tau <- run(target, sampler, x, y, budget)$tau
    t2 <- now()
    c((t2 - t1) - (t1 - t0), if (tau < 0) budget else tau, tau >= 0)
  }, budget)
}

time_unbiasedmcmc <- function(d, size, budget, seed) {
  target <- function(x) -sum(x * x) / 2
  step <- unbiasedmcmc::get_mh_kernels(target, diag(size^2, d))$coupled_kernel
  start <- function(x = rnorm(d)) list(chain_state = x, current_pdf = target(x))
  set.seed(seed)
  run_pairs(function(i) {
    pair <- list(state1 = start(), state2 = start(), identical = FALSE)
    steps <- 0
    t0 <- now()
    while (!pair$identical && steps < budget) {
      pair <- step(pair$state1, pair$state2)
      steps <- steps + 1
    }
    c(now() - t0, steps, pair$identical)
  }, budget)
}

# Returns the seconds that Stan reports for warm-up and for sampling, the effective
# draws of the worst mean, and then the means.
time_rstanarm <- function(file, formula, qr, warmup, draws, seed) {
  fit <- suppressWarnings(rstanarm::stan_glm(
    as.formula(formula), family = binomial(), data = read.csv(file, stringsAsFactors = TRUE),
    QR = as.logical(qr), mean_PPD = FALSE, chains = 1, warmup = warmup, iter = warmup + draws,
    seed = seed, refresh = 0
  ))
  rows <- fit$stan_summary[names(fit$coefficients), ]
  c(rstan::get_elapsed_time(fit$stanfit), min(rows[, "n_eff"]), rows[, "mean"])
}

# Returns the CPU seconds of lme4's fit alone, and then its coefficients.
time_lme4 <- function(file, formula, family) {
  data <- read.csv(file, stringsAsFactors = TRUE)
  formula <- as.formula(formula)
  took <- system.time(fit <- suppressWarnings(
    if (family == "gaussian") lme4::lmer(formula, data) else lme4::glmer(formula, data, family = family)
  ))
  c(took[["user.self"]] + took[["sys.self"]], lme4::fixef(fit))
}
