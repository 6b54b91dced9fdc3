# Fits a regression with rstanarm's defaults, and writes its draws in each way that people do.
# Arguments: the data, the formula, the family as umcmc names it, a seed, and a folder.
args <- commandArgs(TRUE)
suppressMessages(library(rstanarm))
invisible(Sys.setlocale("LC_COLLATE", "C"))
data <- read.csv(args[1], stringsAsFactors = TRUE)
family <- switch(args[3], negbinomial = neg_binomial_2(), args[3])
fitter <- if (grepl("|", args[2], fixed = TRUE)) stan_glmer else stan_glm
setwd(args[5])
fit <- suppressWarnings(fitter(as.formula(args[2]), data = data, family = family, seed = as.integer(args[4]),
                               refresh = 0, sample_file = "chain.csv"))
write.csv(posterior::as_draws_df(as.array(fit)), "posterior.csv")
write.csv(as.array(fit), "array.csv")
write.csv(as.data.frame(fit), "frame.csv", row.names = FALSE)
