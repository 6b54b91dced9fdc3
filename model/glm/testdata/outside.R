# Writes outside.json: fits by survival, MASS, glmmTMB, metafor and stats, under our names.
# Run it in this folder: LC_COLLATE=C Rscript outside.R
source("outside-data.R")
suppressMessages({ library(survival); library(splines); library(MASS); library(glmmTMB); library(metafor) })
sorted <- function(d) { d[] <- lapply(d, function(x) if (is.factor(x) && !is.ordered(x)) factor(as.character(x)) else x); d }
sets <- lapply(sets, sorted)

cases <- list()
add <- function(data, formula, family, link, value, se, likelihood = NULL) {
  cases[[length(cases) + 1]] <<- c(list(data = data, formula = formula, family = family, link = link,
    estimates = data.frame(name = names(value), value = unname(value), se = unname(se))), if (!is.null(likelihood)) list(logLikelihood = c(likelihood)))
}
# A positive parameter comes as its log, with the standard error of that.
logged <- function(name, value, se) list(value = setNames(exp(value), name), se = exp(value) * se)

survival <- function(data, ours, theirs, family) {
  f <- survreg(as.formula(theirs), sets[[data]], dist = family)
  se <- sqrt(diag(vcov(f)))
  own <- if (family == "weibull") logged("shape", -log(f$scale), tail(se, 1)) else logged("sigma", log(f$scale), tail(se, 1))
  add(data, ours, family, "default", c(coef(f), own$value), c(head(se, -1), own$se), logLik(f))
}
for (family in c("weibull", "lognormal", "gaussian")) {
  formula <- if (family == "lognormal") "Surv(time, status) ~ ns(age, 3) + sex" else "Surv(time, status) ~ age + sex + ph.ecog"
  survival("lung", formula, formula, family)
}
survival("lung", "time | cens(-(status == 1)) ~ sex", "Surv(time, status, type = 'left') ~ sex", "weibull")

for (link in c("logit", "probit", "cloglog")) {
  f <- polr(Sat ~ Infl + Type + Cont, sets$housing, weights = Freq, Hess = TRUE, method = sub("logit", "logistic", link))
  add("housing", 'ordered(Sat, levels = c("Low", "Medium", "High")) | weights(Freq) ~ Infl + Type + Cont', "ordered", link,
    c(coef(f), f$zeta), sqrt(diag(vcov(f))), logLik(f))
}
formula <- "cbind(Menarche, Total - Menarche) ~ poly(Age, 2)"
f <- suppressWarnings(glmmTMB(as.formula(formula), sets$menarche, binomial("cloglog")))
add("menarche", formula, "binomial", "cloglog", fixef(f)$cond, sqrt(diag(vcov(f)$cond)), logLik(f))

tmb <- function(data, formula, ours, theirs, own = NULL, group = NULL) {
  inflated <- startsWith(ours, "zero")
  f <- glmmTMB(as.formula(formula), sets[[data]], theirs, ziformula = if (inflated) ~1 else ~0)
  all <- f$sdr$par.fixed
  se <- sqrt(diag(f$sdr$cov.fixed))
  part <- function(name, key) if (!is.null(name)) logged(name, all[[key]], se[[key]])
  zi <- if (inflated) { p <- plogis(all[["betazi"]]); list(value = c(zi = p), se = p * (1 - p) * se[["betazi"]]) }
  rest <- list(part(own, "betad"), zi, part(group, "theta"))
  add(data, formula, ours, "default", c(fixef(f)$cond, unlist(lapply(rest, `[[`, "value"))),
    c(se[names(se) == "beta"], unlist(lapply(rest, `[[`, "se"))), if (is.null(group)) logLik(f))
}
owls <- "SiblingNegotiation ~ FoodTreatment * SexParent + offset(log(BroodSize))"
tmb("owls", owls, "zero_inflated_negbinomial", nbinom2, "reciprocal_dispersion")
tmb("owls", paste(owls, "+ (1 | Nest)"), "zero_inflated_negbinomial", nbinom2, "reciprocal_dispersion", "sd(Nest)")
tmb("salamanders", "count ~ mined + spp", "zero_inflated_poisson", poisson)
tmb("swiss", "I(Fertility/100) ~ Education + Catholic", "beta", beta_family, "phi")

# With 23 sites, glmmTMB's sd(site) of 0.53 is low and its intervals are narrow. So this is the
# posterior under our default priors, on a grid over the two kinds of site's means, zi and sd(site).
local({
  d <- sets$salamanders
  mined <- tapply(d$mined == "yes", d$site, all)
  eta <- seq(-7, 6, 0.04)
  means <- seq(-3, 2.6, 0.05)
  pairs <- expand.grid(no = means, yes = means)
  slope <- pairs$yes - pairs$no
  prior <- dnorm(pairs$no + mean(d$mined == "yes") * slope, 0, 2.5) * dnorm(slope, 0, 2.5 / sd(d$mined == "yes"))
  sums <- 0
  for (zi in seq(0.24, 0.53, 0.01)) {
    sites <- exp(rowsum(outer(d$count, eta, function(y, e) log((y == 0) * zi + (1 - zi) * dpois(y, exp(e)))), d$site))
    for (tau in seq(0.1, 2, 0.04)) {
      given <- log(sites %*% outer(eta, means, dnorm, tau))
      weight <- c(exp(outer(colSums(given[!mined, ]), colSums(given[mined, ]), "+") + 800)) * prior * dexp(tau)
      values <- cbind(pairs$no, slope, zi, tau)
      sums <- sums + rbind(sum(weight), colSums(weight * values), colSums(weight * values^2))
    }
  }
  mean <- setNames(sums[2, ] / sums[1, ], c("(Intercept)", "minedyes", "zi", "sd(site)"))
  add("salamanders", "count ~ mined + (1 | site)", "zero_inflated_poisson", "default", mean, sqrt(sums[3, ] / sums[1, ] - mean^2))
  cases[[length(cases)]]$posterior <<- TRUE
})

f <- rma(y, sei = s, data = sets$bcg, mods = ~ablat, method = "FE")
add("bcg", "y | se(s) ~ ablat", "gaussian", "default", setNames(coef(f), c("(Intercept)", "ablat")), f$se, logLik(f))
f <- rma(y, sei = s, data = sets$bcg)
add("bcg", "y | se(s) ~ 1 + (1 | trial)", "gaussian", "default",
  c("(Intercept)" = coef(f)[[1]], "sd(trial)" = sqrt(f$tau2)), c(f$se, f$se.tau2 / 2 / sqrt(f$tau2)))

writeLines(c("[", paste(sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(10)), collapse = ",\n"), "]"), "outside.json")
