# Writes table.csv, and in matrices.json what R makes of each formula on it.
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

# A column is checked by its sum with irregular weights.
check <- function(v) signif(sum(v * sqrt(seq_len(n))), 11)
lines <- sapply(formulas, function(f) {
  frame <- model.frame(as.formula(f), d)
  m <- model.matrix(attr(frame, "terms"), frame)
  jsonlite::toJSON(list(formula = jsonlite::unbox(f), names = colnames(m), sums = unname(apply(m, 2, check)),
    response = jsonlite::unbox(check(model.response(frame))), offset = jsonlite::unbox(check(model.offset(frame)))), digits = NA)
})
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "matrices.json")
