# Writes table.csv, in matrices.json what R makes of each formula on it, and in groups.json what lme4 does.
# Run it in this folder: LC_COLLATE=C Rscript matrices.R
set.seed(1)
n <- 48
d <- data.frame(
  y = round(runif(n, 1, 9), 2), x = round(runif(n, 1, 5), 2),
  a = sample(c("p", "Q", "r"), n, TRUE), z = round(rnorm(n), 2),
  b = sample(c("u", "v w"), n, TRUE), k = sample(c(2, 10, -1.5), n, TRUE),
  l = sample(c(TRUE, FALSE), n, TRUE), `w t` = round(runif(n, 1, 3), 1), check.names = FALSE)
write.csv(d, "table.csv", row.names = FALSE)

formulas <- c(
  paste("y ~", c(
    "1", "x", "a", "l", "0 + a", "a - 1", "-1 + a + b", "0 + x + a + b", "0 + l + a", "1 + 0 + x", "0 + 1 + x", "x - 0",
    "a * b", "b * a", "a:b", "a + a:b", "b + a:b", "a:b + a", "x:a", "x + x:a", "a + x:a", "0 + x:a + b", "0 + a:b",
    "0 + x:a + x:b", "x:z + a:b:x", "a:b + b:l", "a * b * l", "a * b * l - a:b", "a * b - a", "(a + x) * (b + z)",
    "(a + b):(a + b)", "x:x", "z:x + x", "b:a + a:b", "a + b - a + a", "a + -a", "a + (b - a)", "a - (a - b) + x",
    "(x - 1) + a", "a - (1)", "a - (x - 1)", "+x", ".", ". - a", ". - x + log(x)", "b + .", "b:x + .", ". * x", ".:b", "0 + . - k",
    "log(x) * factor(k)", "as.factor(k)", "factor(a) + factor(l)", "factor(log(x)) - 1", "log(`w t`):a", "`w t` * `b`",
    "log( x )+x", "x + offset(z)", "offset(log(x)) + a + offset(z)", "offset(z) + offset(z) + x", ". + offset(z)")),
  "log(y) ~ .", "`w t` ~ . - y")
random <- function(depth) {
  if (depth == 0) return(sample(c("x", "z", "a", "b", "l", "factor(k)", "log(x)", "`w t`"), 1))
  text <- paste0(random(sample(depth, 1) - 1), sample(c(" + ", " + ", ":", " * "), 1), random(depth - 1))
  if (runif(1) < 0.4) paste0("(", text, ")") else text
}
for (i in 1:150) {
  formulas <- c(formulas, paste0("y ~ ", random(2), " + ", random(2), if (i %% 3 == 0) paste(" -", random(1), "+ x"), if (i %% 4 == 0) " + 0"))
}
formulas <- c(formulas, paste("y ~", c(
    "I(x^2)", "x + I(x ^ 2) + I(x**3)", "I(x/z)", "I(x*z - 1)", "I(-x^2)", "I(x^-1)", "I(2^x^0.5)", "I((x+1)/(2-z))", "I(x - z - k)",
    "I(x/2/k)", "I(1e5*x + 100*z + .50*k + 0.0001 + 123456 + 1e-3*x + 2L)", "I(x > 2)", "I(x>2 & z<=0 | !l):a", "I(l * x)", "I(a == 'p')",
    "I(`w t`^2)", "I(x - mean(x))", "I((x - mean(x))/sd(x))", "sqrt(x) + exp(z) + log1p(x)", "log(x + 1) + abs(z) + log2(x) + log10(x)", "plogis(z)",
    "scale(x)", "scale(log(x)) * a", "scale(x, scale = FALSE)", "scale(x, center=F)", "scale(x, 2, 10)", "scale(z, center = -1)", "I(scale(x)^2)",
    "poly(x, 1)", "poly(x, 2)", "poly(x, degree = 3) * a", "a:poly(z, 2)", "poly(x, 2):poly(z, 3)", "poly(x, 12)", "poly(x, 3, raw = TRUE)",
    "poly(1000 + x, 4)", "0 + poly(log(x), 2) + b", "relevel(factor(a), ref = \"r\")", "relevel(factor(a), 'p') * x", "relevel(factor(k), ref = '10')",
    "relevel(factor(a), 3)", "factor(a, levels = c('r', 'p', 'Q'))", "factor(k, c(10, -1.5, 2))", "factor(x > 3)", "factor(k * 2)", "as.numeric(l)",
    "as.numeric(x)", "x^2", "(a + b + x)^2", "(x + a + b + z)^3", "(a * b + x)^2", "(x + z)^5", ".^2", "(a + b)^2 - a:b", "a/b", "a/x", "a/b/l", "a/(b + x)",
    "(a + b)/l", "0 + a/x", "a * b/x", "a/b * x", "b %in% a", "a + (x + z) %in% a", "x %in% (a + b)", "a:b %in% l", "x + -a * b", "x + -a:b",
    "x + offset(2 * z)", "offset(log(x/2))")),
  "sqrt(y) ~ x", "y/x ~ .", "log(y + 1) ~ x", "scale(y) ~ x", "I(y^2) ~ x", "y - z ~ a")
for (i in 1:60) {
  formulas <- c(formulas, paste0("y ~ (", random(1), " + ", sample(c("poly(x, 2)", "I(z^2)", "scale(z)", "I(z > 0)"), 1), ")",
    sample(c("^2 + ", "/", " %in% "), 1), random(1), if (i %% 4 == 0) " + 0"))
}

library(splines)
formulas <- c(formulas, paste("y ~", c(
    "ns(x)", "ns(x, 1)", "ns(x, 2)", "ns(x, df = 3) * a", "ns(z, 4) + ns(log(x), 9)", "ns(x, knots = 2)", "ns(z, knots = c(0.5, -1))",
    "0 + ns(x, 4, intercept = TRUE)", "0 + ns(x, 2, intercept = TRUE)", "ns(x, 3, Boundary.knots = c(2, 4))", "sin(2 * pi * x) + cos(pi*z/12)", "I(pi * x^2)",
    "factor(1 + (x > 2) + (x > 4), levels = 3:1)", "factor(k, levels = c(10, -1.5, 2:2))")), "y/pi ~ x")

# A column is checked by its sum with irregular weights.
check <- function(v) signif(sum(v * sqrt(seq_len(n))), 11)
lines <- sapply(formulas, function(f) {
  frame <- model.frame(as.formula(f), d)
  m <- model.matrix(attr(frame, "terms"), frame)
  jsonlite::toJSON(list(formula = jsonlite::unbox(f), names = colnames(m), sums = unname(apply(m, 2, check)),
    response = jsonlite::unbox(check(model.response(frame))), offset = jsonlite::unbox(check(model.offset(frame)))), digits = NA)
})
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "matrices.json")

groups <- c(
  "(1 | a)", "(x | a)", "(1 + x | a)", "(0 + x | a)", "(x - 1 | a)", "(x + z | a)", "(x * z | a)", "(b | a)", "(0 + b | a)", "(z:b + x | a)",
  "(poly(x, 2) | a)", "(scale(x) + l | k)", "(x || a)", "(0 + x + z || a)", "(x * z || a)", "(b + x || a)", "(1 | a) + (0 + x | a)", "(1 | a/b)",
  "(1 | a/b/l)", "(x | a/b)", "(x || a/b)", "(1 | a:b)", "(1 | b:a:l)", "(1 | a) + (1 | a:k)", "(1 | k/a)", "(1 | `w t`)", "z + (x | a) + (log(x) | b)")
lines <- sapply(paste("y ~", groups), function(f) {
  bars <- lme4::findbars(as.formula(f))
  terms <- lme4::mkReTrms(bars, model.frame(lme4::subbars(as.formula(f)), d), reorder.terms = FALSE)
  jsonlite::toJSON(list(formula = jsonlite::unbox(f), terms = lapply(seq_along(bars), function(i) {
    list(name = jsonlite::unbox(deparse(bars[[i]][[3]], backtick = TRUE)), effects = terms$cnms[[i]],
      levels = levels(terms$flist[[attr(terms$flist, "assign")[i]]]), sums = unname(apply(terms$Ztlist[[i]], 1, check)))
  })), digits = NA)
})
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "groups.json")
